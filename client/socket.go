package client

import (
	"context"
	"sync"
	"time"
)

// idleTime is how long a connection outlives its last subscription, so that the next can take it over.
const idleTime = time.Second

// A socket is the one connection that a client's subscriptions share, through losses and new dials.
//
// At most one conn is current, and only while a subscription wants it or for idleTime after the last.
// Each conn has one goroutine in running. mu is never held while a conn's own lock is taken.
type socket struct {
	client  *Client
	running sync.WaitGroup

	mu       sync.Mutex
	current  *conn // nil until a subscription asks for one
	users    int
	idle     *time.Timer
	failures int // losses since the server last proved to be there
	nextDial time.Time
}

// join counts a subscription in, until it calls leave.
func (s *socket) join() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users++
	if s.idle != nil {
		s.idle.Stop()
	}
}

func (s *socket) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users--
	if s.users > 0 || s.client.life.Err() != nil {
		return
	}
	if s.current == nil || !s.current.open() {
		s.hangUp()
		return
	}
	s.idle = time.AfterFunc(idleTime, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.users == 0 {
			s.hangUp()
		}
	})
}

// connection returns the current connection, which may still be waiting to dial. It is nil after Close.
func (s *socket) connection() *conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.client.life.Err() != nil {
		return nil
	}
	if s.current == nil {
		c := newConn(s)
		wait := time.Until(s.nextDial)
		s.current = c
		s.running.Go(func() { s.lost(c, c.run(wait)) })
	}
	return s.current
}

// hangUp drops the connection and forgets past failures. The caller holds mu.
func (s *socket) hangUp() {
	if s.current != nil {
		s.current.end(context.Canceled)
	}
	s.current = nil
	s.failures = 0
	s.nextDial = time.Time{}
}

// renew replaces old, unless that has happened already. A nil old stands for any connection.
func (s *socket) renew(old *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old == nil || old == s.current {
		s.hangUp()
	}
}

// proven starts the backoff over. An upgrade proves nothing, since a proxy may accept each one and close it.
func (s *socket) proven() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures = 0
}

// lost decides what follows the end of c, and then lets its subscriptions know.
func (s *socket) lost(c *conn, cause error) {
	defer close(c.done)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != c {
		return
	}
	wait, again := s.client.reconnect.wait(s.failures, 0)
	if !again {
		c.gaveUp = localError(ConnectionLost, "Gave up connecting to "+s.client.endpoint.Host, cause)
	}
	if !again || s.users == 0 {
		s.hangUp()
		return
	}
	s.current = nil
	s.nextDial = time.Now().Add(wait)
	s.failures++
}

// close waits for the connections' goroutines, once the client's life has ended.
func (s *socket) close() {
	s.mu.Lock()
	if s.idle != nil {
		s.idle.Stop()
	}
	s.mu.Unlock()
	s.running.Wait()
}

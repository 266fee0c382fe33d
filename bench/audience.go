package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/sync/errgroup"
)

// event is 100 bytes of JSON. A delivery counts only if it holds exactly these bytes.
var event = []byte(`{"room":"lobby","text":"` + strings.Repeat("x", 74) + `"}`)

// ping is centrifuge's heartbeat, and the answer to it. It may share a message with events.
var ping = []byte("{}")

// abrupt makes connections that leave no port in TIME_WAIT, since a run opens many more than there are ports.
var abrupt = &http.Client{Transport: &http.Transport{
	DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		if err != nil {
			return nil, fmt.Errorf("%w (each subscriber needs a file; see ulimit -n)", err)
		}
		return conn, conn.(*net.TCPConn).SetLinger(0)
	},
}}

// An audience is many subscribers of one room, each on a connection of its own, and a publisher.
type audience struct {
	publisher *caller
	request   request // publishes a burst
	burst     int
	mark      []byte // in each delivery
	conns     []*websocket.Conn
	listening sync.WaitGroup

	arrived  []time.Time  // when each subscriber had the whole of the latest burst
	waiting  atomic.Int64 // subscribers that haven't yet
	received atomic.Int64 // bytes of messages
	outcome  chan error   // nil once none is waiting
}

// gather subscribes size times on server. Bursts are published on source, which may be another instance.
// The audience leaves when ctx ends.
func (l *lab) gather(ctx context.Context, server, source *process, size, burst int) (*audience, error) {
	a := &audience{
		request: source.events.publish(fmt.Sprintf(`{"times":%d,%s`, burst, event[1:])),
		burst:   burst,
		mark:    server.events.mark,
		conns:   make([]*websocket.Conn, size),
		arrived: make([]time.Time, size),
		outcome: make(chan error, 1),
	}
	if a.mark == nil {
		a.mark = event
	}
	defer l.running.Go(func() {
		<-ctx.Done()
		a.leave()
	})
	joining, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	group, joining := errgroup.WithContext(joining)
	group.SetLimit(connections)
	for i := range size {
		group.Go(func() error { return a.subscribe(joining, server, i) })
	}
	err := group.Wait()
	if err == nil {
		a.publisher, err = source.dial()
	}
	if err == nil {
		err = a.publish() // proves every subscription, and warms both sides
	}
	return a, errors.Join(err, server.settle())
}

func (a *audience) subscribe(ctx context.Context, server *process, i int) error {
	conn, _, err := websocket.Dial(ctx, "ws://"+server.addr+server.events.url, &websocket.DialOptions{HTTPClient: abrupt})
	if err != nil {
		return err
	}
	a.conns[i] = conn
	conn.SetReadLimit(-1)
	if message := server.events.subscribe; message != "" {
		err = conn.Write(ctx, websocket.MessageText, []byte(message))
	}
	for message := []byte{}; err == nil && !bytes.Contains(message, []byte(server.events.subscribed)); {
		_, message, err = conn.Read(ctx)
	}
	if err == nil {
		a.listening.Go(func() { a.report(a.listen(conn, i)) })
	}
	return err
}

func (a *audience) listen(conn *websocket.Conn, i int) error {
	var message bytes.Buffer
	for got := 0; ; {
		_, reader, err := conn.Reader(context.Background())
		message.Reset()
		if err == nil {
			_, err = message.ReadFrom(reader)
		}
		if err == nil && bytes.Contains(message.Bytes(), ping) {
			err = conn.Write(context.Background(), websocket.MessageText, ping)
		}
		a.received.Add(int64(message.Len()))
		got += bytes.Count(message.Bytes(), a.mark) // centrifuge puts several in one message
		switch {
		case err != nil:
			return err
		case got > a.burst:
			return errors.New("a subscriber got more events than were published")
		case got == a.burst:
			got = 0
			a.arrived[i] = time.Now()
			if a.waiting.Add(-1) == 0 {
				a.report(nil)
			}
		}
	}
}

func (a *audience) report(err error) {
	select {
	case a.outcome <- err:
	default: // the first failure is enough
	}
}

// publish sends a burst, and waits until every subscriber has all of it.
func (a *audience) publish() error {
	_ = a.publisher.SetDeadline(time.Now().Add(patience)) // if this fails, so does the request
	a.waiting.Store(int64(len(a.conns)))
	if _, err := a.publisher.do(a.request); err != nil {
		return err
	}
	select {
	case err := <-a.outcome:
		return err
	case <-time.After(patience):
		return fmt.Errorf("%d subscribers are missing events", a.waiting.Load())
	}
}

// flood publishes one burst after another, and returns the number of deliveries.
func (a *audience) flood(d time.Duration) (deliveries int, err error) {
	for end := time.Now().Add(d); err == nil && (deliveries == 0 || time.Now().Before(end)); {
		deliveries, err = deliveries+a.burst*len(a.conns), a.publish()
	}
	return deliveries, err
}

// timeDeliveries publishes n times at a fixed rate, and returns how long each subscriber waited each time.
func (a *audience) timeDeliveries(n int, interval time.Duration) (latencies []time.Duration, err error) {
	err = pace(n, interval, func(start time.Time) error {
		if err := a.publish(); err != nil {
			return err
		}
		for _, at := range a.arrived {
			latencies = append(latencies, at.Sub(start))
		}
		return nil
	})
	return latencies, err
}

func (a *audience) leave() {
	if a.publisher != nil {
		a.publisher.Close()
	}
	for _, conn := range a.conns {
		if conn != nil {
			_ = conn.CloseNow()
		}
	}
	a.listening.Wait()
}

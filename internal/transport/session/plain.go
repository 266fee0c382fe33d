package session

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/frame"
	"github.com/treerpc/treerpc/internal/transport/web"
)

const (
	// After a passing failure, such as running out of files, Accept is tried again at intervals between these.
	minAcceptWait = 5 * time.Millisecond
	maxAcceptWait = time.Second

	// linger is how long a peer has to close its half at shutdown.
	linger = time.Second
)

// An Acceptor makes sessions of plain connections, on which each message follows its length.
type Acceptor struct {
	Engine    *engine.Engine
	Transport string
	// Admit, unless it is nil, returns the headers of a connection's calls, or refuses it.
	Admit func(net.Conn) (http.Header, error)
	Open  func(*Session) Protocol
}

// Serve accepts connections until the listener fails or, with a nil error, shutdown begins. It closes the listener.
func (a Acceptor) Serve(listener net.Listener) error {
	e := a.Engine
	if e.Hold() {
		defer e.Release()
	}
	defer listener.Close()
	forgetDrain := context.AfterFunc(e.Draining, func() { _ = listener.Close() })
	defer forgetDrain()

	wait := minAcceptWait
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			wait = minAcceptWait
			go a.serve(conn)
			continue
		case e.Draining.Err() != nil:
			return nil
		case !temporary(err):
			return err
		}
		e.Logger.Warn().Err(err).Msg("can't accept a connection; trying again")
		select {
		case <-time.After(wait):
		case <-e.Draining.Done():
		}
		wait = min(2*wait, maxAcceptWait)
	}
}

func temporary(err error) bool {
	var t interface{ Temporary() bool }
	return errors.As(err, &t) && t.Temporary()
}

func (a Acceptor) serve(conn net.Conn) {
	e := a.Engine
	if !e.Hold() {
		_ = conn.Close()
		return
	}
	request, err := a.admit(conn)
	if err != nil {
		event := e.Logger.Debug()
		if p, ok := errors.AsType[*core.Panic](err); ok {
			event = e.Logger.Error().Bytes("stack", p.Stack)
		}
		event.Err(err).Str("request_id", request.ID).Msg("connection refused")
		_ = conn.Close()
		e.Release()
		return
	}
	s := newSession(context.Background(), e, conn, request)
	s.carrier = &plain{session: s, in: frame.NewReader(conn, e.MaxMessage, e.StallTimeout)}
	s.serve(a.Open(s))
}

// admit finishes a TLS handshake and asks Admit. The peer has the stall timeout for both.
func (a Acceptor) admit(conn net.Conn) (request engine.Request, err error) {
	defer core.Recover(&err)
	forgetDrain := context.AfterFunc(a.Engine.Draining, func() { _ = conn.Close() })
	defer forgetDrain()
	_ = conn.SetDeadline(time.Now().Add(a.Engine.StallTimeout)) // a Conn without deadlines just can't be timed
	defer func() { _ = conn.SetDeadline(time.Time{}) }()

	request = engine.Request{Transport: a.Transport, ID: engine.NewRequestID()}
	if remote := conn.RemoteAddr(); remote != nil && remote.Network() != "unix" { // a Unix peer names itself
		request.Addr = web.ParseAddr(remote.String())
	}
	if secure, ok := conn.(interface{ Handshake() error }); ok {
		err = secure.Handshake()
	}
	if err == nil && a.Admit != nil {
		request.Header, err = a.Admit(conn)
	}
	if request.Header == nil {
		request.Header = http.Header{}
	}
	return request, err
}

// plain is the carrier of a connection that has no messages of its own.
type plain struct {
	session *Session
	in      *frame.Reader
	closing atomic.Bool // the goodbye has begun, so messages are neither handled nor sent
}

func (p *plain) read() (*pool.Buffer, error) {
	for {
		message, err := p.in.Next()
		if err != nil || !p.closing.Load() {
			return message, err
		}
		message.Release()
	}
}

func (p *plain) write(message []byte) error {
	if p.closing.Load() {
		return net.ErrClosed
	}
	var length [binary.MaxVarintLen64]byte
	return p.session.out.WriteFrame(frame.AppendLength(length[:0], len(message)), message)
}

// goodbye closes our half first where it can. Closing both while the peer still
// sends would reset the connection, and lose the replies that are on their way.
func (p *plain) goodbye(why Reason) {
	s := p.session
	defer s.out.Close()
	p.closing.Store(true)

	half, ok := s.conn.(interface{ CloseWrite() error })
	if !ok || why != Shutdown {
		return
	}
	ctx, cancel := context.WithTimeout(s.Engine.Aborted, linger)
	defer cancel()
	if err := s.out.Wait(ctx, 1); err != nil {
		return
	}
	if err := half.CloseWrite(); err != nil {
		return
	}
	s.await(ctx, func() bool { return s.ended })
}

func (*plain) stop() {}

package client

import (
	"context"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

const (
	// A run that is refused this soon after it started was refused by its handler, not for an expired token.
	briefRun = 250 * time.Millisecond
	// After a run this long, earlier failures no longer count.
	healthyRun = 30 * time.Second
	// resetWait is how long WithOnReset waits for a position from a source that may have none to give.
	resetWait = time.Second
)

// Subscribe returns the events of the subscription at a dotted path. Each loop over them
// subscribes, and leaving it unsubscribes. An error is the last thing that a loop gets.
//
// The subscription outlives a lost socket, UNAVAILABLE, RATE_LIMITED and an expired token.
// Where events have positions it resumes after the last, so that each arrives once and in order;
// any other handler runs again from its start.
//
// A live query's changes travel as patches, and the loop gets each result whole.
//
// A slow loop holds up no other. When its backlog is full (see [WithMaxBacklog]) the server is
// told to stop, and the loop gets the events that were kept. Then the subscription resumes if
// it has positions, and otherwise ends with [SlowSubscriber].
func Subscribe[O any](ctx context.Context, c *Client, path string, input any, opts ...CallOption) iter.Seq2[O, error] {
	call, failure := newCall(procedure.KindSubscription, path, input, opts)
	return func(yield func(O, error) bool) {
		var zero O
		if failure != nil {
			yield(zero, failure)
			return
		}
		s := subscription{client: c, call: call, position: call.lastEventID}
		s.emit = func(data []byte) bool {
			event, misfit := decode[O](data)
			if misfit != nil {
				s.fail(misfit)
			}
			return misfit == nil && yield(event, nil)
		}
		if err := s.loop(ctx); err != nil {
			yield(zero, err)
		}
	}
}

// A subscription lasts across sockets and passing errors, in the goroutine of the caller's loop.
// Each subscribe message that it sends is a run. Its methods that return a bool report whether to go on.
type subscription struct {
	client *Client
	*call
	emit func(data []byte) bool

	position    string
	resumable   bool // nothing was delivered after position
	everStarted bool
	renewable   bool // UNAUTHORIZED earns a try with fresh credentials
	resetDue    bool
	wholeOnly   bool // a patch did not apply, so no more are asked for
	briefRuns   int
	failures    int
	err         error // for the loop, once the subscription is over
}

type run struct {
	conn      *conn
	ownToken  bool
	startedAt time.Time
	latest    []byte // the JSON of the last event, to which a patch applies
}

func (s *subscription) loop(ctx context.Context) error {
	ctx, cancel := s.client.bind(ctx)
	defer cancel()
	s.client.socket.join()
	defer s.client.socket.leave()
	for again := true; again; {
		again = s.alive(ctx) && s.run(ctx)
	}
	return s.err
}

func (s *subscription) alive(ctx context.Context) bool {
	s.err = s.client.interrupted(ctx)
	return s.err == nil
}

func (s *subscription) fail(failure *Error) bool {
	s.err = failure.at(s.path)
	return false
}

func (s *subscription) run(ctx context.Context) bool {
	c := s.client.socket.connection()
	if c == nil {
		return true
	}
	select {
	case <-ctx.Done():
		return true
	case <-c.done:
		return s.survive(ctx, c)
	case <-c.ready:
	}

	authorization, failure := s.client.authorization(ctx, s.call)
	switch {
	case !s.alive(ctx):
		return false
	case failure != nil && s.everStarted: // refreshing a token tends to fail in the very outage that cut the socket
		return s.retry(ctx, failure)
	case failure != nil:
		return s.fail(failure)
	}
	in := newInbox(s.client.maxBacklog)
	defer c.unsubscribe(c.subscribe(in, s.request(authorization)))
	return s.receive(ctx, &run{conn: c, ownToken: authorization != ""}, in)
}

func (s *subscription) request(authorization string) []byte {
	dst := s.envelope("subscribe")
	if authorization != "" {
		dst = schema.AppendString(append(dst, `,"authorization":`...), authorization)
	}
	dst = s.appendHeaders(dst)
	if !s.wholeOnly {
		dst = append(dst, `,"patches":true`...)
	}
	if s.position == "" {
		return append(dst, `,"lastEventId":null`...)
	}
	return schema.AppendString(append(dst, `,"lastEventId":`...), s.position)
}

// appendHeaders adds the member that carries the call's own headers, if it has any.
func (s *subscription) appendHeaders(dst []byte) []byte {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(s.header)), func(name string) bool {
		return name == "Authorization" || name == idempotencyHeader
	})
	if len(names) == 0 {
		return dst
	}
	dst = append(dst, `,"headers":{`...)
	for i, name := range names {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = schema.AppendString(dst, name)
		dst = append(dst, ':')
		dst = schema.AppendString(dst, strings.Join(s.header[name], ", "))
	}
	return append(dst, '}')
}

// receive hands one run's messages to the loop. Those that came before a loss still count.
func (s *subscription) receive(ctx context.Context, r *run, in *inbox) bool {
	var resetTimer <-chan time.Time
	for lost := false; s.alive(ctx); {
		m, ok := in.take()
		switch {
		case !ok && lost:
			return s.survive(ctx, r.conn)
		case !ok:
			select {
			case <-in.filled:
			case <-ctx.Done():
			case <-r.conn.done:
				lost = true
			case <-resetTimer:
				s.announceReset()
			}
		case m.failure != nil:
			return s.recover(ctx, r, m.failure)
		case m.overflow && s.resumable:
			return true
		case m.overflow:
			return s.fail(fellBehind(in.limit))
		case m.kind == "complete":
			s.announceReset()
			return false
		case m.kind == "started":
			s.everStarted = true
			s.renewable = true
			r.startedAt = time.Now()
			if s.resetDue {
				resetTimer = time.After(resetWait)
			}
			if s.onStarted != nil {
				s.onStarted()
			}
		case m.kind == "patch":
			patched, err := applyPatch(r.latest, m.patch)
			if err != nil {
				s.wholeOnly = true
				return true
			}
			if limit := s.client.maxMessage; int64(len(patched)) > limit {
				return s.fail(tooLarge(limit))
			}
			if !s.advance(r, message{kind: "data", data: patched}) {
				return false
			}
		case m.kind == "data" || m.kind == "position":
			if !s.advance(r, m) {
				return false
			}
		}
	}
	return false
}

// advance hands an event or a position to the loop.
func (s *subscription) advance(r *run, m message) bool {
	s.announceReset()
	s.resumable = m.position != ""
	if m.kind == "data" {
		s.failures = 0
		r.latest = m.data
		if !s.emit(m.data) {
			return false
		}
	}
	if m.position != "" && m.position != s.position {
		s.position = m.position
		s.briefRuns = 0
		s.failures = 0
		if s.onPosition != nil {
			s.onPosition(m.position)
		}
	}
	return true
}

// announceReset runs once the fresh run is attached, so that nothing falls between a reload and the stream.
func (s *subscription) announceReset() {
	if s.resetDue {
		s.resetDue = false
		s.onReset()
	}
}

// survive follows the loss of a connection.
func (s *subscription) survive(ctx context.Context, c *conn) bool {
	switch {
	case !s.alive(ctx):
		return false
	case c.refused != nil && !s.everStarted: // later, it may be a proxy's answer during a deployment
		return s.fail(c.refused)
	case c.gaveUp != nil:
		return s.fail(c.gaveUp)
	default:
		return true
	}
}

// recover follows the error that ended a run.
func (s *subscription) recover(ctx context.Context, r *run, failure *Error) bool {
	var lasted time.Duration
	if !r.startedAt.IsZero() {
		lasted = time.Since(r.startedAt)
	}
	if lasted > healthyRun {
		s.failures = 0
	}
	switch failure.Code {
	case procedure.Unavailable, procedure.RateLimited:
		return s.retry(ctx, failure)
	case procedure.Unauthorized:
		s.briefRuns++
		if lasted >= briefRun {
			s.briefRuns = 0
		}
		if s.renewable && s.briefRuns < 2 {
			s.renewable = false
			if !r.ownToken { // the credentials came with the upgrade
				s.client.socket.renew(r.conn)
			}
			return true
		}
	case procedure.EventsLost:
		if s.onReset != nil {
			fresh := s.position == ""
			s.position = ""
			s.resumable = false
			s.resetDue = true
			return !fresh || s.retry(ctx, failure)
		}
	}
	return s.fail(failure)
}

func (s *subscription) retry(ctx context.Context, failure *Error) bool {
	wait, again := s.client.reconnect.wait(s.failures, 0)
	if !again {
		return s.fail(failure)
	}
	s.failures++
	sleep(ctx, wait)
	return true
}

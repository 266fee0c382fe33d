package web

import (
	"context"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/goroutine"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/budget"
)

// MaxBatch is how many calls one HTTP request may hold.
const MaxBatch = 100

// gatherTime is how long the first lines of a streamed batch wait for the others.
// A batch of quick calls thus leaves in one write, with its headers and its end.
const gatherTime = 2 * time.Millisecond

// A Batch is the calls of one HTTP request. They run side by side and share one budget.
type Batch struct {
	Size int
	// Run runs the call at request.BatchPosition, and delivers or keeps its outcome. The request is its own copy.
	Run func(request *engine.Request)
	// Exited delivers or keeps a failure for the call at that position,
	// if its handler has called runtime.Goexit, so that Run never returns.
	Exited func(position int)
}

// Collect runs a batch whose outcomes go into one [Array], and returns when all are there.
func (b Batch) Collect(e *engine.Engine, request *engine.Request) {
	b.run(context.Background(), budget.New(&e.Limits, nil), request)
}

// Stream runs a batch whose calls each send their outcome on s as soon as it is ready, and then closes s.
// It opens s and sends head first, which may be nil. The calls can't set reply headers, since those have left.
func (b Batch) Stream(s *Stream, request *engine.Request, head []byte) {
	ctx := s.response.r.Context()
	request.ReplyHeaders = false

	s.writeHeader()
	defer s.Close()
	s.startPings()
	s.out.Cork()
	gathering := time.AfterFunc(gatherTime, s.out.Uncork)
	defer gathering.Stop()

	if head != nil {
		_ = s.Send(ctx, head) // an empty queue has room
	}
	b.run(ctx, budget.New(&s.engine.Limits, s.out), request)
	s.response.ending.Store(true)
}

// A batchCall is what one call of a batch needs for itself.
type batchCall struct {
	request engine.Request
	account budget.Account
}

// run gives every call a goroutine, the first too: a handler that
// ended this one would free the request's buffers under the others.
func (b Batch) run(ctx context.Context, shared *budget.Budget, request *engine.Request) {
	calls := make([]batchCall, b.Size)
	var running sync.WaitGroup
	running.Add(b.Size)
	for position := range calls {
		c := &calls[position]
		c.request = *request
		c.request.BatchPosition = position
		go func() {
			defer running.Done()
			goroutine.GrowStack()
			b.runCall(ctx, shared, c)
		}()
	}
	running.Wait()
}

func (b Batch) runCall(ctx context.Context, shared *budget.Budget, c *batchCall) {
	// The texts of the inputs lie in one body, which the limit on messages bounds.
	_ = shared.Open(&c.account, budget.Claim{}) // an empty claim always fits
	defer c.account.Close()
	c.request.Budget = &c.account

	_ = shared.AwaitRoom(ctx) // if the caller has gone, the call finds that out from its context

	returned := false
	defer func() {
		if !returned {
			b.Exited(c.request.BatchPosition)
		}
	}()
	b.Run(&c.request)
	returned = true
}

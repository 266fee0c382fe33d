package web

import (
	"context"
	"sync"
	"sync/atomic"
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
	// Run runs the call at request.BatchPosition, and delivers or keeps its outcome. The request is its own until it returns.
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

// A batchRun shares out the calls of a batch among workers.
//
// While calls are left, a worker makes sure that a spare one has been started before it runs the next. So a call
// that blocks holds up no other, and calls that are quick share one goroutine and its stack.
type batchRun struct {
	Batch
	ctx      context.Context
	request  engine.Request // what the calls have in common
	budget   *budget.Budget
	accounts []budget.Account // one for each call

	taken      atomic.Int32 // how many times a worker has asked for a call
	hasSpare   atomic.Bool  // a worker has been started, and has yet to ask
	unfinished sync.WaitGroup
}

// run runs no call on this goroutine: a handler that ended it would free the request's buffers under the others.
func (b Batch) run(ctx context.Context, shared *budget.Budget, request *engine.Request) {
	r := &batchRun{Batch: b, ctx: ctx, request: *request, budget: shared, accounts: make([]budget.Account, b.Size)}
	r.unfinished.Add(b.Size)
	go r.work()
	r.unfinished.Wait()
}

func (r *batchRun) work() {
	r.hasSpare.Store(false)
	position, ok := r.take()
	if !ok {
		return
	}
	goroutine.GrowStack()
	request := new(engine.Request)
	for ; ok; position, ok = r.take() {
		*request = r.request
		request.BatchPosition = position
		r.runCall(request)
	}
}

// take returns the position of the next call, and reports false if none is left.
func (r *batchRun) take() (position int, ok bool) {
	position = int(r.taken.Add(1)) - 1
	if position+1 < r.Size && r.hasSpare.CompareAndSwap(false, true) {
		go r.work()
	}
	return position, position < r.Size
}

func (r *batchRun) runCall(request *engine.Request) {
	defer r.unfinished.Done()

	// The texts of the inputs lie in one body, which the limit on messages bounds.
	account := &r.accounts[request.BatchPosition]
	_ = r.budget.Open(account, budget.Claim{}) // an empty claim always fits
	defer account.Close()
	request.Budget = account

	_ = r.budget.AwaitRoom(r.ctx) // if the caller has gone, the call finds that out from its context

	returned := false
	defer func() {
		if !returned {
			r.Exited(request.BatchPosition)
		}
	}()
	r.Run(request)
	returned = true
}

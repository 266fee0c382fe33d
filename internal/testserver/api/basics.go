package api

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/treerpc/treerpc/procedure"
)

// secret is the text of internal errors, which no caller may see.
const secret = "password=hunter2"

// Status says that all is well.
type Status struct {
	Status string `json:"status" volex:"1"`
}

// Text is a piece of text.
type Text struct {
	Text string `json:"text" volex:"1"`
}

// Tally is a count that may need all 64 bits.
type Tally struct {
	Count int64 `json:"count" volex:"1"`
}

// FailWith names the code to fail with.
type FailWith struct {
	Code string `json:"code" volex:"1"`
}

// Wait says how long to wait.
type Wait struct {
	Ms int `json:"ms" volex:"1"`
}

// Stats describes the server's process.
type Stats struct {
	Goroutines int    `json:"goroutines"`
	HeapBytes  uint64 `json:"heapBytes"`
	// Running is how many handlers of subscriptions, answers.ask, files.csv and slow.wait are still at work.
	Running int64 `json:"running"`
}

var ok = Status{Status: "ok"}

// health answers whenever the server is up.
func health(context.Context, procedure.None) (Status, error) { return ok, nil }

func echo[T any](_ context.Context, in T) (T, error) { return in, nil }

func failInternal(context.Context, procedure.None) (procedure.None, error) {
	return procedure.None{}, errors.New(secret)
}

func failPanic(context.Context, procedure.None) (procedure.None, error) { panic(secret) }

func failCode(_ context.Context, in FailWith) (procedure.None, error) {
	return procedure.None{}, procedure.Errorf(procedure.Code(in.Code), "As asked")
}

func wait(ctx context.Context, in Wait) (Status, error) { return ok, sleep(ctx, in.Ms) }

func sleep(ctx context.Context, ms int) error {
	if ms <= 0 {
		return nil
	}
	select {
	case <-time.After(time.Duration(ms) * time.Millisecond):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// count is middleware that keeps Stats.Running.
func (s *server) count(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		s.running.Add(1)
		defer s.running.Add(-1)
		return next(ctx, call)
	}
}

func (s *server) stats(context.Context, procedure.None) (Stats, error) {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return Stats{Goroutines: runtime.NumGoroutine(), HeapBytes: memory.HeapAlloc, Running: s.running.Load()}, nil
}

// allocations counts the heap objects that the process has allocated so far.
func allocations(context.Context, procedure.None) (uint64, error) {
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return memory.Mallocs, nil
}

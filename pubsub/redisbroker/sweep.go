package redisbroker

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/treerpc/treerpc/internal/base/redisrun"
)

const (
	// One sweep in touchEvery also trims each log and pushes its expiry back.
	touchEvery = 10
	// A sweep asks about sweepBatch logs at a time, so that publishes and reads get their turn.
	sweepBatch = 128
)

// keepSweeping finds what Pub/Sub doesn't announce: a log that was wiped or restored, a dropped message, and a Redis that is away.
func (w *watcher) keepSweeping(ctx context.Context) {
	for round, tick := 1, time.Tick(w.sweep); ; round++ {
		select {
		case <-tick:
		case <-ctx.Done():
			return
		}
		operation := "peek"
		if round%touchEvery == 0 {
			operation = "touch"
		}
		w.mu.Lock()
		watches := slices.Collect(maps.Values(w.watches))
		w.mu.Unlock()
		for batch := range slices.Chunk(watches, sweepBatch) {
			if ctx.Err() == nil {
				w.check(ctx, operation, batch)
			}
		}
	}
}

func (w *watcher) check(ctx context.Context, operation string, batch []*watch) {
	calls := make([]*redisrun.Call, len(batch))
	for i, watched := range batch {
		calls[i] = w.runner.Start(script, keysOf(watched.name), w.args(operation, watched.log)...)
	}
	for i, watched := range batch {
		var head string // stays empty if the log is gone or Redis fails, which the subscribers' own read then finds
		if reply, err := calls[i].Wait(ctx).StringSlice(); err == nil {
			head = reply[0]
		}
		w.mu.Lock()
		moved := head == "" || head != watched.head
		watched.head = head
		w.mu.Unlock()
		if moved {
			w.wake(watched.name)
		}
	}
}

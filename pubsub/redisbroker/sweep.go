package redisbroker

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/treerpc/treerpc/internal/redisrun"
)

const (
	// One sweep in touchEvery also trims each log and pushes its expiry back.
	touchEvery = 10
	// A sweep asks about sweepBatch logs at a time, so that new subscriptions and reads get their turn.
	sweepBatch = 128
)

// keepSweeping finds what Pub/Sub doesn't announce: a log that
// was wiped or restored, a dropped message, and a Redis that is away.
func (w *watcher) keepSweeping(ctx context.Context) {
	ticks := time.Tick(w.sweep)
	for round := 1; ; round++ {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		w.mu.Lock()
		watches := slices.Collect(maps.Values(w.watches))
		w.mu.Unlock()
		for batch := range slices.Chunk(watches, sweepBatch) {
			if ctx.Err() == nil {
				w.check(ctx, batch, round%touchEvery == 0)
			}
		}
	}
}

// check wakes the followers of each log whose end isn't where the last sweep saw it.
func (w *watcher) check(ctx context.Context, batch []*watch, touch bool) {
	calls := make([]*redisrun.Call, len(batch))
	for i, watched := range batch {
		operation := "peek"
		if touch || watched.untrimmed {
			operation = "touch"
		}
		calls[i] = w.looks.Start(ctx, script, keysOf(watched.name), w.args(operation, watched.log)...)
	}
	for i, watched := range batch {
		var head string // stays empty if the log is gone or Redis fails, which the subscribers' own read then finds
		reply, err := calls[i].Wait().StringSlice()
		if err == nil {
			head = reply[0]
		}
		watched.untrimmed = len(reply) > 1

		w.mu.Lock()
		moved := head == "" || head != watched.head
		watched.head = head
		w.mu.Unlock()
		if moved {
			w.tell(watched.name, "")
		}
	}
}

package redisbroker

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	redialAfter = 200 * time.Millisecond
	// A connection that answers no ping for maxSilence is replaced.
	pingEvery, maxSilence = 2 * time.Second, 7 * time.Second
)

// keepListening holds one Pub/Sub connection, with a channel for each watched log. Its
// failures go unreported: sweeps stand in for it, and reads report a Redis that is away.
func (w *watcher) keepListening(ctx context.Context) {
	for {
		w.listen(ctx)
		select {
		case <-time.After(redialAfter):
		case <-ctx.Done():
			return
		}
		w.mu.Lock()
		clear(w.pending)
		for name := range w.watches {
			w.note(name)
		}
		w.mu.Unlock()
	}
}

// listen uses one connection until it fails.
func (w *watcher) listen(ctx context.Context) {
	conn := w.client.Subscribe(ctx)
	defer conn.Close()
	ctx, fail := context.WithCancel(ctx)
	defer fail()
	go func() {
		defer fail()
		w.receive(ctx, conn)
	}()

	ping := time.Tick(pingEvery)
	for err := error(nil); err == nil; {
		select {
		case <-w.changed:
			err = w.update(ctx, conn)
		case <-ping:
			err = conn.Ping(ctx)
		case <-ctx.Done():
			return
		}
	}
}

func (w *watcher) receive(ctx context.Context, conn *redis.PubSub) {
	for {
		message, err := conn.ReceiveTimeout(ctx, maxSilence)
		if err != nil {
			return
		}
		switch message := message.(type) {
		case *redis.Message:
			w.wake(message.Channel)
		case *redis.Subscription: // events may have come before the subscription took hold
			w.wake(message.Channel)
		}
	}
}

// update brings the connection's channels in line with the watched logs.
func (w *watcher) update(ctx context.Context, conn *redis.PubSub) error {
	var come, gone []string
	w.mu.Lock()
	for name := range w.pending {
		if w.watches[name] != nil {
			come = append(come, name)
		} else {
			gone = append(gone, name)
		}
	}
	w.pending = map[string]bool{}
	w.mu.Unlock()

	if len(come) > 0 {
		if err := conn.Subscribe(ctx, come...); err != nil {
			return err
		}
	}
	if len(gone) > 0 {
		return conn.Unsubscribe(ctx, gone...)
	}
	return nil
}

package redisbroker

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// A connection that has failed is replaced after redialAfter. If Redis refused it a channel, the wait is longer.
	redialAfter   = 200 * time.Millisecond
	askAgainAfter = 5 * time.Second

	// A connection that answers no ping for maxSilence has failed.
	pingEvery  = 2 * time.Second
	maxSilence = 7 * time.Second
)

// keepListening holds one Pub/Sub connection, with a channel for each watched log. Sweeps stand in for it
// while it fails. Only a lack of rights is logged, since reads report a Redis that is away.
func (w *watcher) keepListening(ctx context.Context) {
	for {
		pause := redialAfter
		err := w.listen(ctx)
		if redis.HasErrorPrefix(err, "NOPERM") {
			w.warnOfChannels(w.logger, err.Error())
			pause = askAgainAfter
		}
		select {
		case <-time.After(pause):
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

// listen uses one connection until it fails, or ctx ends.
func (w *watcher) listen(ctx context.Context) error {
	conn := w.client.Subscribe(ctx)
	defer conn.Close()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	go func() { fail(w.receive(ctx, conn)) }()

	pings := time.Tick(pingEvery)
	for {
		var err error
		select {
		case <-w.changed:
			err = w.update(ctx, conn)
		case <-pings:
			err = conn.Ping(ctx)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func (w *watcher) receive(ctx context.Context, conn *redis.PubSub) error {
	for {
		message, err := conn.ReceiveTimeout(ctx, maxSilence)
		if err != nil {
			return err
		}
		switch message := message.(type) {
		case *redis.Message:
			w.tell(message.Channel, message.Payload)
		case *redis.Subscription: // events may have come before the subscription took hold
			w.tell(message.Channel, "")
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

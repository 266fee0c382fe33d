package pubsub

import (
	"context"
	"errors"
)

// A Key is one key of one topic, whatever the type of its events. [Topic.Key] makes one.
type Key struct {
	hub  *hub
	name string
}

// Key names one of the topic's keys, for [Live] and [SharedLive].
func (t *Topic[T]) Key(key string) Key { return Key{hub: &t.hub, name: key} }

// dependencies follow the keys that a live query depends on. They take no events, and only tell that some have come.
//
// Their age is the number of times that the keys' feeds have moved. A run that begins at some age sees every change
// whose event has been counted in it, so a result is current for as long as the age stays the same.
//
// One goroutine calls attach, awaitChange and close. Any may call age and refresh.
type dependencies struct {
	cursors []*cursor
	wake    chan struct{} // shared by the cursors
}

var errZeroKey = errors.New("pubsub: a live query depends on a zero Key; make keys with Topic.Key")

// dependOn starts to follow keys. The caller closes the result.
func dependOn(ctx context.Context, keys []Key) (*dependencies, error) {
	d := &dependencies{wake: make(chan struct{}, 1)}
	seen := make(map[Key]bool, len(keys))
	for _, key := range keys {
		if key.hub == nil {
			d.close()
			return nil, errZeroKey
		}
		if !seen[key] {
			seen[key] = true
			d.cursors = append(d.cursors, key.hub.open(ctx, key.name, d.wake))
		}
	}
	return d, nil
}

// attach makes sure that every feed is following its log, so that any later event counts, and returns the age.
// It comes before each run.
func (d *dependencies) attach(ctx context.Context) (age uint64, err error) {
	for {
		// The age is taken first: a feed that loses its log after the look below has then moved since.
		age = d.age()
		attached := true
		for _, c := range d.cursors {
			if c.feed.end() != nil {
				continue
			}
			attached = false
			if err := c.seekEnd(ctx); err != nil {
				return 0, err
			}
			c.feed.join(c, true)
		}
		if attached {
			return age, nil
		}
	}
}

func (d *dependencies) age() uint64 {
	var age uint64
	for _, c := range d.cursors {
		age += c.feed.moves.Load()
	}
	return age
}

// awaitChange blocks until the age is past one that attach returned, or ctx has ended.
func (d *dependencies) awaitChange(ctx context.Context, age uint64) error {
	for d.age() == age {
		select {
		case <-d.wake:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return ctx.Err()
}

// refresh returns an age that counts every event published so far, as far as the brokers can tell.
func (d *dependencies) refresh(ctx context.Context) (age uint64, err error) {
	var reads []<-chan struct{}
	for _, c := range d.cursors {
		read := c.feed.refresh()
		if read != nil {
			reads = append(reads, read)
		}
	}
	for _, read := range reads {
		if err := await(ctx, read); err != nil {
			return 0, err
		}
	}
	return d.age(), nil
}

func (d *dependencies) close() {
	for _, c := range d.cursors {
		c.close()
	}
}

package redisbroker

import (
	"context"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/pubsub"
)

// A watcher follows the watched logs, for as long as there are any. It has two goroutines: the listener, which holds
// the Pub/Sub connection, and the sweeper, which finds whatever the listener has missed.
//
// Its broker's lock guards its maps and their watches. Followers are called without it.
type watcher struct {
	*broker
	logger  *zerolog.Logger // that of its first follower
	stop    context.CancelFunc
	watches map[string]*watch // by name
	pending map[string]bool   // names to subscribe to or unsubscribe from
	changed chan struct{}     // holds a token while there may be some
}

// A watch is one watched log.
type watch struct {
	name      string
	log       pubsub.Log
	followers []*follower // replaced, never changed
	head      string      // what the last sweep saw, or "" if a subscriber has seen something else since
	untrimmed bool        // the last sweep left the log over its retention; only the sweeper uses this
}

// A follower is one caller of Watch or Follow.
type follower struct {
	wake     func()
	announce func(after pubsub.Position, entries []pubsub.Entry) // nil for Watch
}

func (b *broker) Watch(log pubsub.Log, wake func()) (stop func()) {
	return b.Follow(log, core.LoggerOf(context.Background()), wake, nil)
}

// Follow is what a topic calls in place of Watch, so that it gets the entries that come with announcements.
func (b *broker) Follow(
	log pubsub.Log, logger *zerolog.Logger, wake func(), announce func(pubsub.Position, []pubsub.Entry),
) (stop func()) {
	name := b.name(log)
	f := &follower{wake: wake, announce: announce}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.watcher == nil {
		b.watcher = b.startWatcher(logger)
	}
	w := b.watcher
	watched := w.watches[name]
	if watched == nil {
		watched = &watch{name: name, log: log}
		w.watches[name] = watched
		w.note(name)
	}
	watched.followers = append(slices.Clip(watched.followers), f)
	return sync.OnceFunc(func() { w.remove(watched, f) })
}

func (b *broker) startWatcher(logger *zerolog.Logger) *watcher {
	ctx, stop := context.WithCancel(context.Background())
	w := &watcher{
		broker:  b,
		logger:  logger,
		stop:    stop,
		watches: map[string]*watch{},
		pending: map[string]bool{},
		changed: make(chan struct{}, 1),
	}
	go w.keepListening(ctx)
	go w.keepSweeping(ctx)
	return w
}

func (w *watcher) remove(watched *watch, f *follower) {
	w.mu.Lock()
	defer w.mu.Unlock()
	watched.followers = slices.DeleteFunc(slices.Clone(watched.followers), func(other *follower) bool {
		return other == f
	})
	if len(watched.followers) > 0 {
		return
	}
	delete(w.watches, watched.name)
	w.note(watched.name)
	if len(w.watches) == 0 {
		w.stop()
		w.watcher = nil
	}
}

// note tells the listener that a name has come or gone. It needs the lock.
func (w *watcher) note(name string) {
	w.pending[name] = true
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

// tell gives a log's followers the entries of a message on its channel. If that has none, they are told to read.
func (w *watcher) tell(name, message string) {
	after, entries := parseAnnouncement(message)
	var followers []*follower
	w.mu.Lock()
	if watched := w.watches[name]; watched != nil {
		followers = watched.followers
		if len(entries) > 0 {
			watched.head = "" // as saw does
		}
	}
	w.mu.Unlock()

	for _, f := range followers {
		if len(entries) > 0 && f.announce != nil {
			f.announce(after, entries)
		} else {
			f.wake()
		}
	}
}

// saw notes the end of a log that a subscriber was shown. Otherwise a sweep
// would miss a log that has moved on and then been restored to where it was.
func (b *broker) saw(name, head string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.watcher == nil {
		return
	}
	if watched := b.watcher.watches[name]; watched != nil && watched.head != head {
		watched.head = ""
	}
}

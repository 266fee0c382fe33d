package redisbroker

import (
	"context"
	"slices"
	"sync"

	"github.com/treerpc/treerpc/pubsub"
)

// A watcher follows the watched logs, for as long as there are any. Its broker's lock guards its maps and their watches.
type watcher struct {
	*broker
	stop    context.CancelFunc
	watches map[string]*watch // by name
	pending map[string]bool   // names to subscribe to or unsubscribe from
	changed chan struct{}     // holds a token while there may be some
}

// A watch is one watched log.
type watch struct {
	name  string
	log   pubsub.Log
	wakes []*func() // replaced, never changed
	head  string    // what the last sweep saw, or "" if a subscriber has seen something else since
}

func (b *broker) Watch(log pubsub.Log, wake func()) func() {
	name := b.name(log)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.watcher == nil {
		b.watcher = b.startWatcher()
	}
	w := b.watcher
	watched := w.watches[name]
	if watched == nil {
		watched = &watch{name: name, log: log}
		w.watches[name] = watched
		w.note(name)
	}
	watched.wakes = append(slices.Clip(watched.wakes), &wake)
	return sync.OnceFunc(func() { w.remove(watched, &wake) })
}

func (b *broker) startWatcher() *watcher {
	ctx, stop := context.WithCancel(context.Background())
	w := &watcher{broker: b, stop: stop, watches: map[string]*watch{}, pending: map[string]bool{}, changed: make(chan struct{}, 1)}
	go w.keepListening(ctx)
	go w.keepSweeping(ctx)
	return w
}

func (w *watcher) remove(watched *watch, wake *func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	watched.wakes = slices.DeleteFunc(slices.Clone(watched.wakes), func(other *func()) bool { return other == wake })
	if len(watched.wakes) > 0 {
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

// wake tells a log's watchers to read it.
func (w *watcher) wake(name string) {
	var wakes []*func()
	w.mu.Lock()
	if watched := w.watches[name]; watched != nil {
		wakes = watched.wakes
	}
	w.mu.Unlock()
	for _, wake := range wakes {
		(*wake)()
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

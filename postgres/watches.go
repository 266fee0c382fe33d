package postgres

import (
	"maps"
	"slices"
	"sync"
)

// watches are the logs that have subscribers in this process. Wake functions are called without the lock.
type watches struct {
	mu     sync.Mutex
	byName map[logName]*watch
}

type watch struct {
	wakes []*func() // replaced, never changed
	end   *position // what the last sweep saw; nil if a subscriber has seen something else since
}

func (w *watches) add(name logName, wake func()) (stop func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byName == nil {
		w.byName = map[logName]*watch{}
	}
	watched := w.byName[name]
	if watched == nil {
		watched = &watch{}
		w.byName[name] = watched
	}
	watched.wakes = append(slices.Clip(watched.wakes), &wake)

	return sync.OnceFunc(func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		i := slices.Index(watched.wakes, &wake)
		watched.wakes = slices.Concat(watched.wakes[:i], watched.wakes[i+1:])
		if len(watched.wakes) == 0 {
			delete(w.byName, name)
		}
	})
}

func (w *watches) names() []logName {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Collect(maps.Keys(w.byName))
}

// wake tells a log's watchers to read it.
func (w *watches) wake(name logName) {
	var wakes []*func()
	w.mu.Lock()
	if watched := w.byName[name]; watched != nil {
		wakes = watched.wakes
	}
	w.mu.Unlock()
	for _, wake := range wakes {
		(*wake)()
	}
}

func (w *watches) wakeAll() {
	for _, name := range w.names() {
		w.swept(name, nil)
	}
}

// saw notes the end of a log that a subscriber was shown. Without it,
// a sweep would miss a log that has grown and then been restored to where it was.
func (w *watches) saw(name logName, end position) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if watched := w.byName[name]; watched != nil && watched.end != nil && *watched.end != end {
		watched.end = nil
	}
}

// swept wakes a log's watchers, unless its end is where the last sweep found it.
// A nil end is one that is gone or couldn't be read, which the subscribers' own read then finds out.
func (w *watches) swept(name logName, end *position) {
	unchanged := false
	w.mu.Lock()
	if watched := w.byName[name]; watched != nil {
		unchanged = end != nil && watched.end != nil && *end == *watched.end
		watched.end = end
	}
	w.mu.Unlock()
	if !unchanged {
		w.wake(name)
	}
}

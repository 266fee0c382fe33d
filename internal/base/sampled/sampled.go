// Package sampled keeps a warning that clients or an outage can repeat from flooding the log.
package sampled

import (
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// Interval is the shortest time between two lines of one [Warning].
const Interval = 10 * time.Second

// A Warning is one kind of log line, written at most once in each [Interval].
// The zero value is ready, and is safe for concurrent use.
type Warning struct {
	mu         sync.Mutex
	next       time.Time // when the next line may be written
	suppressed int       // lines left out since the last one
}

// Warn is [Warning.At] for the level warn.
func (w *Warning) Warn(logger *zerolog.Logger) *zerolog.Event { return w.At(zerolog.WarnLevel, logger) }

// At starts a line, whose field "suppressed" counts those left out since the last.
// If it is too soon for another, At returns a nil event, whose methods do nothing.
func (w *Warning) At(level zerolog.Level, logger *zerolog.Logger) *zerolog.Event {
	suppressed, due := w.take()
	if !due {
		return nil
	}
	event := logger.WithLevel(level)
	if suppressed > 0 {
		event.Int("suppressed", suppressed)
	}
	return event
}

func (w *Warning) take() (suppressed int, due bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	if now.Before(w.next) {
		w.suppressed++
		return 0, false
	}
	suppressed = w.suppressed
	w.suppressed = 0
	w.next = now.Add(Interval)
	return suppressed, true
}

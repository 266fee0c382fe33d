package engine

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/core"
)

// Store is router.IdempotencyStore.
type Store interface {
	Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error)
	Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error)
}

const (
	// leaseTime is how long a key stays claimed after its process has died. A running call renews it.
	leaseTime = 30 * time.Second
	// storeTimeout bounds one operation on the store.
	storeTimeout = 5 * time.Second
	// While the store fails, it is tried again at intervals that grow from minRetry to maxRetry.
	minRetry = 50 * time.Millisecond
	maxRetry = time.Second
	// maxReleasing limits the claims in doubt that are being taken back. Any more wait for their lease to run out.
	maxReleasing = 1000
)

// A lease is a claim in the router's store, from the moment that it is asked for until it is settled.
//
// What must go on in the background runs on timers, so no goroutine waits between two tries. No operation
// ends with the caller: a claim cut short could hold the key with nobody running. Each operation swaps
// only our own claim, so one that comes late can't harm the outcome, or another call's record.
type lease struct {
	engine *Engine
	ctx    context.Context // has the logger, and the values for the store
	mine   *claim

	mu      sync.Mutex
	expires time.Time   // the earliest that the store may drop the claim
	renewal *time.Timer // nil unless the lease is being kept
}

func newLease(c *call, mine *claim) *lease {
	return &lease{engine: c.engine, ctx: &c.Call, mine: mine, expires: time.Now().Add(leaseTime)}
}

type anonymousKey struct{}

// IsAnonymous reports whether the context of a [Store] operation is that of a caller without an Identity.
func IsAnonymous(ctx context.Context) bool { return ctx.Value(anonymousKey{}) != nil }

// operate runs one operation on the store. That may be on a timer's goroutine, so a panic becomes an error.
func (l *lease) operate(ctx context.Context, operation func(context.Context, Store) error) (err error) {
	defer core.Recover(&err)
	if l.mine.anonymous {
		ctx = context.WithValue(ctx, anonymousKey{}, true)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
	defer cancel()
	return operation(ctx, l.engine.Store)
}

// claim asks for the key, and returns the record that it has afterwards.
func (l *lease) claim(ctx context.Context) (stored []byte, err error) {
	err = l.operate(ctx, func(ctx context.Context, store Store) error {
		stored, err = store.Claim(ctx, l.mine.key, l.mine.encoded, leaseTime)
		return err
	})
	if err != nil {
		l.takeBack()
	}
	return stored, err
}

// swap replaces the claim with next, or deletes it for nil. It reports false if the claim was gone.
func (l *lease) swap(next []byte, ttl time.Duration) (swapped bool, err error) {
	err = l.operate(l.ctx, func(ctx context.Context, store Store) error {
		swapped, err = store.Swap(ctx, l.mine.key, l.mine.encoded, next, ttl)
		return err
	})
	return swapped, err
}

// takeBack frees a key whose claim failed, and may yet land. It would block the caller's retry for a whole lease.
// Finding the key free proves nothing while the claim may be on its way, so that ends the tries only after a while.
func (l *lease) takeBack() {
	releasing := &l.engine.keys.releasing
	count := releasing.Add(1)
	if count > maxReleasing {
		releasing.Add(-1)
		return
	}
	// In an outage every keyed call comes here, so the tries must not keep the call's input in memory.
	apart := &lease{
		engine:  l.engine,
		ctx:     l.engine.Logger.WithContext(context.Background()),
		mine:    l.mine,
		expires: l.expires,
	}
	landedBy := time.Now().Add(storeTimeout)
	try := func() bool {
		_, err := apart.swap(nil, 0)
		return err == nil && time.Now().After(landedBy)
	}
	apart.retry(minRetry, try, func() { releasing.Add(-1) })
}

// keep renews the lease until it is settled.
func (l *lease) keep() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.renewal = time.AfterFunc(leaseTime/3, l.renew)
}

func (l *lease) renew() {
	asked := time.Now()
	renewed, err := l.swap(l.mine.encoded, leaseTime)

	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil && renewed {
		l.expires = asked.Add(leaseTime)
	}
	if l.renewal == nil {
		return
	}
	if err != nil {
		l.renewal.Reset(maxRetry)
	} else {
		l.renewal.Reset(leaseTime / 3)
	}
}

var errClaimLost = errors.New("the claim was lost while the handler ran, and another call has the key")

// settle replaces the claim with an outcome, or frees the key for nil. The mutation has run, so its caller
// doesn't wait for a store that fails. That is tried again while the lease lasts, and Shutdown waits for it.
func (l *lease) settle(outcome []byte) {
	l.mu.Lock()
	if l.renewal != nil {
		l.renewal.Stop()
		l.renewal = nil
	}
	l.mu.Unlock()

	err := l.store(outcome)
	isFinal := func() bool { return err == nil || errors.Is(err, errClaimLost) }
	report := func() {
		if err != nil {
			zerolog.Ctx(l.ctx).Error().Err(err).Msg("idempotency record not stored; a repeat may run the mutation again")
		}
	}
	if isFinal() {
		report()
		return
	}

	zerolog.Ctx(l.ctx).Warn().Err(err).Msg("idempotency record not stored yet; trying again while its lease lasts")
	e := l.engine
	e.hold()
	try := func() bool {
		err = l.store(outcome)
		return isFinal()
	}
	l.retry(minRetry, try, func() {
		report()
		e.Release()
	})
}

// store makes one try at settling.
func (l *lease) store(outcome []byte) error {
	retention := l.engine.Retention
	swapped, err := l.swap(outcome, retention)
	if err != nil || swapped || outcome == nil {
		return err
	}
	// The store has lost the claim, as in a restart. If no repeat has come since, the outcome can still go in.
	return l.operate(l.ctx, func(ctx context.Context, store Store) error {
		stored, err := store.Claim(ctx, l.mine.key, outcome, retention)
		if err == nil && !bytes.Equal(stored, outcome) {
			return errClaimLost
		}
		return err
	})
}

// retry calls try after each of a series of waits, until it reports true, the lease
// runs out or Shutdown gives up. Then it calls done. retry itself returns at once.
func (l *lease) retry(wait time.Duration, try func() bool, done func()) {
	l.mu.Lock()
	left := time.Until(l.expires)
	l.mu.Unlock()
	if left <= wait || l.engine.Aborted.Err() != nil {
		done()
		return
	}
	time.AfterFunc(wait, func() {
		if try() {
			done()
			return
		}
		l.retry(min(2*wait, maxRetry), try, done)
	})
}

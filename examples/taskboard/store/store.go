// Package store stands in for the task board's database: JSON documents by key, in memory or in Redis.
package store

import (
	"context"
	"encoding/json"
	"time"
)

// A Store keeps documents. It is safe for concurrent use.
type Store interface {
	// Get returns key's document, or nil if there is none.
	Get(ctx context.Context, key string) ([]byte, error)
	// Swap replaces key's document for ttl, or for good if that is 0. It reports false, and
	// changes nothing, if the document is no longer old.
	Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error)
	Delete(ctx context.Context, key string) error
}

// Load returns key's document, or the zero T if there is none.
func Load[T any](ctx context.Context, s Store, key string) (T, error) {
	value, _, err := load[T](ctx, s, key)
	return value, err
}

// Update changes key's document atomically, unless change fails. It calls change again if another writer came first.
func Update[T any](ctx context.Context, s Store, key string, ttl time.Duration, change func(*T) error) error {
	for ctx.Err() == nil {
		value, old, err := load[T](ctx, s, key)
		if err != nil {
			return err
		}
		if err := change(&value); err != nil {
			return err
		}
		next, err := json.Marshal(value)
		if err != nil {
			return err
		}
		if swapped, err := s.Swap(ctx, key, old, next, ttl); swapped || err != nil {
			return err
		}
	}
	return ctx.Err()
}

func load[T any](ctx context.Context, s Store, key string) (value T, data []byte, err error) {
	if data, err = s.Get(ctx, key); data != nil && err == nil {
		err = json.Unmarshal(data, &value)
	}
	return value, data, err
}

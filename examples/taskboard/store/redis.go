package store

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/redis/go-redis/v9"
)

const prefix = "taskboard:v1:"

// NewRedis returns a store that instances can share. The caller closes the client.
func NewRedis(client redis.UniversalClient) Store { return shared{client} }

type shared struct{ client redis.UniversalClient }

func (s shared) Get(ctx context.Context, key string) ([]byte, error) { return get(ctx, s.client, key) }

func (s shared) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	err := s.client.Watch(ctx, func(tx *redis.Tx) error {
		current, err := get(ctx, tx, key)
		if err != nil {
			return err
		}
		if !bytes.Equal(current, old) {
			return redis.TxFailedErr
		}
		_, err = tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.Set(ctx, prefix+key, next, ttl).Err() })
		return err
	}, prefix+key)
	if errors.Is(err, redis.TxFailedErr) {
		return false, nil
	}
	return err == nil, err
}

func (s shared) Delete(ctx context.Context, key string) error {
	return s.client.Del(ctx, prefix+key).Err()
}

func get(ctx context.Context, from redis.StringCmdable, key string) ([]byte, error) {
	data, err := from.Get(ctx, prefix+key).Bytes()
	if errors.Is(err, redis.Nil) {
		return nil, nil
	}
	return data, err
}

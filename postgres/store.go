package postgres

import (
	"context"
	"crypto/sha256"
	"time"

	"github.com/treerpc/treerpc/router"
)

// IdempotencyStore returns a store for [router.WithIdempotencyStore], for mutations without [DB.Transaction].
// It writes on the DB's own connections, apart from any transaction. Mutations under
// [DB.Transaction] don't need it: they keep their records in their own commit.
func (db *DB) IdempotencyStore() router.IdempotencyStore {
	db.startSweeping()
	return store{db: db}
}

type store struct{ db *DB }

const (
	claimRecord = "select treerpc.claim($1, $2, $3, $4, $5)"

	replaceRecord = `
		with replaced as (
			update treerpc.records set record = $3, expires = clock_timestamp() + $4::interval
			where key = $1 and record in ($2, $3) and expires > clock_timestamp() returning key)
		select exists (select from replaced)`

	deleteRecord = `
		with deleted as (delete from treerpc.records where key = $1 and record = $2 returning key)
		select exists (select from deleted)
			or not exists (select from treerpc.records where key = $1 and expires > clock_timestamp())`
)

// hashKey returns a key as the table has it. An index can't hold a long one, nor text a zero byte.
func hashKey(key string) []byte {
	hash := sha256.Sum256([]byte(key))
	return hash[:]
}

func (s store) Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error) {
	const wait = true
	p := s.db.claimPatience()
	var stored []byte
	err := s.db.write(ctx, p, into(&stored), claimRecord, hashKey(key), record, ttl, wait, s.db.lease)
	return stored, err
}

func (s store) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	var swapped bool
	var err error
	if next == nil {
		err = s.db.write(ctx, s.db.usualPatience(), into(&swapped), deleteRecord, hashKey(key), old)
	} else {
		err = s.db.write(ctx, s.db.usualPatience(), into(&swapped), replaceRecord, hashKey(key), old, next, ttl)
	}
	return swapped && err == nil, err
}

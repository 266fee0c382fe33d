package pubsub

import (
	"bytes"
	"crypto/sha256"
	"sync"

	"github.com/treerpc/treerpc/pubsub/internal/jsondiff"
)

const (
	// minPatched is the size of the smallest result that is worth a patch, in bytes of JSON.
	minPatched = 1 << 10
	// maxBases bounds the memory in which the process keeps results of [Live], to make patches against.
	maxBases = 64 << 20
)

// A digest stands for a result's JSON.
type digest = [sha256.Size]byte

func digestOf(data []byte) digest { return sha256.Sum256(data) }

// maxPatch returns the size of the largest patch that is sent in place of a result.
func maxPatch(result []byte) int { return len(result) / 2 }

// diff returns a patch from one result to the next, or nil if the next had better be sent whole.
func diff(before, after []byte) []byte {
	if len(after) < minPatched {
		return nil
	}
	return jsondiff.Diff(before, after, maxPatch(after))
}

// bases is for the whole process, as the memory that it bounds is.
var bases = baseStore{maxBytes: maxBases, byDigest: map[digest]*base{}}

// A baseStore keeps the results that subscribers of [Live] were last sent. Equal results are kept once.
// Nothing is evicted: while the store is full, further subscribers get whole results.
type baseStore struct {
	mu       sync.Mutex
	byDigest map[digest]*base
	bytes    int
	maxBytes int
}

// A base is a result that one or more subscribers have.
type base struct {
	sum     digest
	data    []byte
	holders int // the store's lock guards it

	// The last diff is remembered, because subscribers with equal results tend to get the same change.
	mu     sync.Mutex
	target digest
	patch  []byte
}

// keep returns a base with a copy of data, which the caller releases.
// It returns nil if the result is too small to patch, or there is no room.
func (s *baseStore) keep(sum digest, data []byte) *base {
	if len(data) < minPatched {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.byDigest[sum]
	if b == nil {
		if s.bytes+baseCost(data) > s.maxBytes {
			return nil
		}
		b = &base{sum: sum, data: bytes.Clone(data)}
		s.byDigest[sum] = b
		s.bytes += baseCost(data)
	}
	b.holders++
	return b
}

func (s *baseStore) release(b *base) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b.holders--
	if b.holders == 0 {
		delete(s.byDigest, b.sum)
		s.bytes -= baseCost(b.data)
	}
}

// baseCost is the memory of a base, with the largest patch that it remembers.
func baseCost(data []byte) int {
	const overhead = 256
	return overhead + len(data) + maxRemembered(data)
}

func maxRemembered(data []byte) int { return len(data) / 8 }

// patchTo returns a patch from the base to a result with that digest, or nil. The patch must not be changed.
func (b *base) patchTo(target digest, result []byte) []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.target == target {
		return b.patch
	}
	patch := diff(b.data, result)
	if len(patch) <= maxRemembered(b.data) {
		b.target = target
		b.patch = patch
	}
	return patch
}

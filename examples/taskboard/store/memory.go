package store

import (
	"bytes"
	"context"
	"maps"
	"sync"
	"time"
)

// NewMemory returns a store that lasts as long as this process.
func NewMemory() Store { return &memory{documents: map[string]document{}} }

type memory struct {
	mu        sync.Mutex
	documents map[string]document
}

type document struct {
	data    []byte
	expires time.Time
}

func (d document) expired() bool { return !d.expires.IsZero() && time.Now().After(d.expires) }

func (m *memory) Get(_ context.Context, key string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if d := m.documents[key]; !d.expired() {
		return d.data, nil
	}
	return nil, nil
}

func (m *memory) Swap(_ context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.documents, func(_ string, d document) bool { return d.expired() })
	if !bytes.Equal(m.documents[key].data, old) {
		return false, nil
	}
	d := document{data: next}
	if ttl > 0 {
		d.expires = time.Now().Add(ttl)
	}
	m.documents[key] = d
	return true, nil
}

func (m *memory) Delete(_ context.Context, key string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.documents, key)
	return nil
}

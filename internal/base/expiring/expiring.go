// Package expiring is the bounded map behind the memory stores.
package expiring

import (
	"container/list"
	"time"
)

// overhead is what an entry takes besides its key and value, rounded up.
const overhead = 200

// A Map holds values until they expire, within a number of bytes. When full, it drops
// the entries that were set longest ago. It starts no goroutine, and its user does the locking.
type Map[V any] struct {
	maxBytes, bytes int
	entries         map[string]*list.Element
	order           list.List // of *entry[V], oldest first
}

type entry[V any] struct {
	key     string
	value   V
	bytes   int
	expires time.Time
}

// New returns an empty map that holds about maxBytes.
func New[V any](maxBytes int) *Map[V] {
	return &Map[V]{maxBytes: maxBytes, entries: map[string]*list.Element{}}
}

// Get returns key's value, unless it is missing or has expired.
func (m *Map[V]) Get(key string, now time.Time) (value V, ok bool) {
	if element := m.entries[key]; element != nil {
		if e := element.Value.(*entry[V]); now.Before(e.expires) {
			return e.value, true
		}
	}
	return value, false
}

// Set stores a value that takes size bytes, and frees the oldest entries that have expired or don't fit.
func (m *Map[V]) Set(key string, value V, size int, now, expires time.Time) {
	newest := m.entries[key]
	if newest == nil {
		newest = m.order.PushBack(&entry[V]{key: key})
		m.entries[key] = newest
	}
	m.order.MoveToBack(newest)
	e := newest.Value.(*entry[V])
	size += len(key) + overhead
	m.bytes += size - e.bytes
	e.value = value
	e.bytes = size
	e.expires = expires

	m.trim(now)
}

// trim frees the oldest entries that have expired or don't fit. The newest always stays.
func (m *Map[V]) trim(now time.Time) {
	for m.order.Len() > 1 {
		oldest := m.order.Front().Value.(*entry[V])
		if m.bytes <= m.maxBytes && now.Before(oldest.expires) {
			break
		}
		m.Delete(oldest.key)
	}
}

// Bytes returns about how much the entries take, those that have expired and are not yet freed included.
func (m *Map[V]) Bytes() int { return m.bytes }

// Resize changes how much the map holds, and frees the oldest entries that have expired or no longer fit.
func (m *Map[V]) Resize(maxBytes int, now time.Time) {
	m.maxBytes = maxBytes
	m.trim(now)
}

// Delete removes key.
func (m *Map[V]) Delete(key string) {
	if element := m.entries[key]; element != nil {
		m.bytes -= m.order.Remove(element).(*entry[V]).bytes
		delete(m.entries, key)
	}
}

package web

import (
	"io"
	"net/http"
	"strconv"
	"sync"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/base/scratch"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
)

// An Array is the reply to a batch that is one JSON array. Its status and headers depend on every call,
// so no element can leave before the last is ready. Those that don't fit the budget wait on disk.
//
// Set is safe for concurrent use. The other methods are called after the last Set.
type Array struct {
	engine   *engine.Engine
	elements []element

	mu       sync.Mutex
	inMemory int64
	file     *scratch.File // nil while everything fits in memory
	onDisk   int64
}

// An element is in memory, or else in a span of the file.
type element struct {
	buffer *pool.Buffer
	span   span
}

// NewArray returns an array of that many elements, each of which must be set. The caller closes it.
func NewArray(e *engine.Engine, size int) *Array {
	return &Array{engine: e, elements: make([]element, size)}
}

// Set gives the array the JSON of one element. It takes over the buffer.
func (a *Array) Set(position int, json *pool.Buffer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	size := int64(len(json.B))
	if a.inMemory > 0 && a.inMemory+size > a.engine.CollectedLimit() {
		err := a.store(json.B)
		if err == nil {
			a.elements[position].span = span{start: a.onDisk, length: size}
			a.onDisk += size
			json.Release()
			return
		}
		// The call has run, and may have been a mutation, so its result is kept all the same.
		a.engine.Warnings.Disk.Warn(&a.engine.Logger).Err(err).
			Msg("can't keep a large batch's results in the temporary folder, so they stay in memory; see TMPDIR")
	}
	a.elements[position].buffer = json
	a.inMemory += size
}

// store writes at the end of the file. The lock is held.
func (a *Array) store(json []byte) error {
	if a.file == nil {
		file, err := scratch.New("treerpc-batch-")
		if err != nil {
			return err
		}
		a.file = file
	}
	_, err := a.file.WriteAt(json, a.onDisk)
	return err
}

// Write sends the array as [Write] sends a body.
func (a *Array) Write(w http.ResponseWriter, r *http.Request, status int) {
	if a.isSmall() {
		body := a.join()
		defer body.Release()
		Write(w, status, JSON, body.B)
		return
	}
	a.setLength(w.Header())
	Write(w, status, JSON, nil)
	a.stream(w, r)
}

// WriteCacheable sends the array as [WriteCacheable] sends a body.
func (a *Array) WriteCacheable(w http.ResponseWriter, r *http.Request, policy *core.Cache) {
	if a.isSmall() {
		body := a.join()
		defer body.Release()
		WriteCacheable(w, r, policy, body.B)
		return
	}
	var sum checksum
	if err := a.writeTo(&sum); err != nil {
		a.abort(w, r, err)
	}
	cacheControl, unchanged := revalidate(w, r, policy, sum.etag())
	if !unchanged {
		a.setLength(w.Header())
		write(w, http.StatusOK, JSON, cacheControl, nil)
		a.stream(w, r)
	}
}

// isSmall reports whether a copy of the whole costs little, and saves writes.
func (a *Array) isSmall() bool { return a.onDisk == 0 && a.inMemory <= int64(a.engine.UnsentLimit()) }

// join returns the whole text of an array that has nothing on disk.
func (a *Array) join() *pool.Buffer {
	body := pool.Get()
	_ = a.writeTo(body) // a buffer takes anything
	return body
}

func (a *Array) setLength(h http.Header) {
	punctuation := int64(len(a.elements)) + 1
	h.Set("Content-Length", strconv.FormatInt(a.inMemory+a.onDisk+punctuation, 10))
}

// stream sends the body under the stall timeout, so that a peer that doesn't read can't keep the disk.
func (a *Array) stream(w http.ResponseWriter, r *http.Request) {
	l := newLink(w, r)
	out := l.timed(a.engine.StallTimeout)
	err := a.writeTo(out)
	l.boundReply(a.engine.StallTimeout)
	if err != nil && !out.failed {
		a.abort(w, r, err)
	}
}

func (a *Array) abort(w http.ResponseWriter, r *http.Request, err error) {
	a.engine.Logger.Error().Err(err).Msg("can't read a batch's results back from the temporary folder")
	Abort(w, r)
}

var (
	openBracket  = []byte("[")
	comma        = []byte(",")
	closeBracket = []byte("]")
)

func (a *Array) writeTo(w io.Writer) error {
	before := openBracket
	for _, e := range a.elements {
		if _, err := w.Write(before); err != nil {
			return err
		}
		before = comma

		var err error
		if e.buffer != nil {
			_, err = w.Write(e.buffer.B)
		} else {
			_, err = io.Copy(w, io.NewSectionReader(a.file, e.span.start, e.span.length))
		}
		if err != nil {
			return err
		}
	}
	_, err := w.Write(closeBracket)
	return err
}

// Close frees the memory and the disk.
func (a *Array) Close() {
	for _, e := range a.elements {
		if e.buffer != nil {
			e.buffer.Release()
		}
	}
	if a.file != nil {
		a.file.Discard()
	}
}

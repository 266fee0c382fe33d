//go:build !race

// Under the race detector pools drop what they hold, so `make test` runs this file without it.

package httpadapter_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/httpadapter"
)

var workloads = []struct {
	name, query, body string
	allocations       float64
}{
	{"users.get", `path=users.get&input={"id":"7"}`, "", 11},
	{"orders.place", "", `{"path":["orders","place"],"type":"mutation","input":{"customer":{"email":"ada@example.com"},"items":[` +
		strings.Repeat(`{"sku":"SKU-1","quantity":2,"price":9.5},`, 19) + `{"sku":"SKU-2","quantity":1,"price":3}]}}`, 32},
	{"users.list", `path=users.list&input={"limit":100}`, "", 12},
	{"ten of users.get in a batch", "", batchOf(slices.Repeat([]string{query("users.get", `{"id":"7"}`)}, 10)...), 80},
}

// discard is a ResponseWriter that costs nothing.
type discard struct {
	header http.Header
	status int
}

func (d *discard) Header() http.Header       { return d.header }
func (d *discard) WriteHeader(status int)    { d.status = status }
func (*discard) Write(p []byte) (int, error) { return len(p), nil }

// caller returns a function that serves the request once more, without net/http's own cost.
func caller(t testing.TB, query, body string) func() {
	handler, w := httpadapter.New(testRouter(t)), &discard{header: http.Header{}}
	r, reader := httptest.NewRequest(http.MethodGet, "/?"+query, nil), strings.NewReader("")
	if body != "" {
		r.Method, r.Body = http.MethodPost, io.NopCloser(reader)
		r.Header.Set("Content-Type", "application/json")
	}
	return func() {
		clear(w.header)
		reader.Reset(body)
		if handler.ServeHTTP(w, r); w.status != http.StatusOK {
			t.Fatal("status", w.status)
		}
	}
}

func BenchmarkCall(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			call := caller(b, w.query, w.body)
			b.ReportAllocs()
			for b.Loop() {
				call()
			}
		})
	}
}

func TestAllocationsForEachCall(t *testing.T) {
	for _, w := range workloads {
		assert.LessOrEqual(t, testing.AllocsPerRun(200, caller(t, w.query, w.body)), w.allocations, w.name)
	}
}

package trpc_test

import (
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/treerpc/treerpc/dialect/trpc"
)

// discard is a ResponseWriter that keeps only the status.
type discard struct {
	header http.Header
	status int
}

func (d *discard) Header() http.Header         { return d.header }
func (d *discard) WriteHeader(status int)      { d.status = status }
func (d *discard) Write(p []byte) (int, error) { return len(p), nil }

// BenchmarkHandler measures users.get from request to reply, without a network.
func BenchmarkHandler(b *testing.B) {
	const input = `{"id":"7"}`
	inputs := make([]string, 10)
	for i := range inputs {
		inputs[i] = `"` + strconv.Itoa(i) + `":` + input
	}
	for _, bb := range []struct {
		name, target string
		options      []trpc.Option
	}{
		{"single", "?" + param("input", input), nil},
		{"superjson", "?" + param("input", wrap(input)), []trpc.Option{trpc.WithSuperJSON()}},
		{"batch10", strings.Repeat(",users.get", 9) + "?batch=1&" + param("input", "{"+strings.Join(inputs, ",")+"}"), nil},
	} {
		b.Run(bb.name, func(b *testing.B) {
			handler := trpc.New(standard(b), bb.options...)
			w, r := &discard{header: http.Header{}}, httptest.NewRequest(http.MethodGet, "/trpc/users.get"+bb.target, nil)
			b.ReportAllocs()
			for b.Loop() {
				clear(w.header)
				if handler.ServeHTTP(w, r); w.status != http.StatusOK {
					b.Fatal("status", w.status)
				}
			}
		})
	}
}

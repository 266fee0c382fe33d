package stress_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func accept[T any](context.Context, T) (procedure.None, error) { return procedure.None{}, nil }

// decoding returns work that decodes n parts between open and end.
func decoding[T any](open, end string, part func(i int) string, valid bool) func(testing.TB, int) func() {
	return func(t testing.TB, n int) func() {
		app := router.Must(router.Tree{"p": procedure.Query(procedure.New(), accept[T])})
		parts := make([]string, n)
		for i := range parts {
			parts[i] = part(i)
		}
		input := json.RawMessage(open + strings.Join(parts, ",") + end)
		return func() {
			_, err := router.Call[procedure.None](t.Context(), app, "p", input)
			require.Equal(t, valid, err == nil)
		}
	}
}

// dimensions are the ways in which an input can grow. Each is measured at size n, and at ten times that.
var dimensions = []struct {
	name string
	n    int
	work func(t testing.TB, n int) func()
}{
	{"items", 2000, decoding[[]api.Item]("[", "]", func(int) string { return `{"sku":"a","quantity":1,"price":2}` }, true)},
	{"members", 2000, decoding[map[string]int]("{", "}", func(i int) string { return fmt.Sprintf(`"%d":1`, i) }, true)},
	{"faults", 2000, decoding[[]api.Item]("[", "]", func(int) string { return `{"sku":"","quantity":0,"price":-1}` }, false)},
	{"repeats", 2000, decoding[api.Text]("{", "}", func(int) string { return `"text":1` }, false)},
	{"procedures", 1000, func(t testing.TB, n int) func() {
		tree := router.Tree{}
		for i := range n {
			tree["p"+strconv.Itoa(i)] = procedure.Query(procedure.New(), accept[api.Order])
		}
		return func() {
			_, err := router.New(tree)
			require.NoError(t, err)
		}
	}},
	{"subscriptions", 100, func(t testing.TB, n int) func() {
		app, err := api.New(api.Stores{})
		require.NoError(t, err)
		server := httptest.NewServer(ws.New(app))
		t.Cleanup(server.Close)
		return func() {
			conn, _, err := websocket.Dial(t.Context(), server.URL, nil)
			require.NoError(t, err)
			s := socket{ctx: t.Context(), frames: websocket.MessageText, ws: conn}
			defer s.vanish()
			for id := range n {
				require.NoError(t, s.send(fmt.Sprintf(`{"type":"subscribe","id":"%d","path":"ticks.forever","input":{"everyMs":3600000}}`, id)))
			}
			for range n {
				require.NoError(t, s.await(`{"n":1}`))
			}
		}
	}},
}

func BenchmarkScale(b *testing.B) {
	for _, d := range dimensions {
		for _, n := range []int{d.n, 10 * d.n} {
			b.Run(fmt.Sprint(d.name, "/", n), func(b *testing.B) {
				work := d.work(b, n)
				b.ReportAllocs()
				for b.Loop() {
					work()
				}
			})
		}
	}
}

func TestMemoryGrowsInLineWithTheInput(t *testing.T) {
	allocated := func(work func()) float64 {
		work() // fills caches and pools
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range 3 {
			work()
		}
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for _, d := range dimensions {
		// Buffers grow by doubling, so the ratio wanders around 10. Quadratic growth would be 100.
		assert.Less(t, allocated(d.work(t, 10*d.n))/allocated(d.work(t, d.n)), 30.0, d.name)
	}
}

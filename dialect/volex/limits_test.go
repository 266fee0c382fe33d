package volex_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/big"
	"math/rand/v2"
	"net/http"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

// A wide is a thousand times larger in memory than the one byte of an empty message.
type wide struct {
	Cells [128]int64 `json:"-"`
}

// counted returns a count, and then n times the same bytes.
func counted(n int, element []byte) []byte {
	return append(binary.AppendUvarint(nil, uint64(n)), bytes.Repeat(element, n)...)
}

// keyed returns a map from n strings to the same bytes.
func keyed(n int, value []byte) []byte {
	plain := binary.AppendUvarint(nil, uint64(n))
	for i := range n {
		key := strconv.Itoa(i)
		plain = append(plain, byte(len(key)))
		plain = append(plain, key...)
		plain = append(plain, value...)
	}
	return plain
}

// message returns a message whose field 1 has a length, and holds the plain value.
func message(plain []byte) []byte {
	return slices.Concat([]byte{0x0c}, binary.AppendUvarint(nil, uint64(len(plain))), plain, emptyMessage)
}

var emptyMessage = []byte{0}

// post calls the one method of a server for p.
func post(p *procedure.Procedure, opts ...router.Option) func(body []byte) (status int, reply string) {
	server := volex.Must(kit.Router(router.Tree{"p": p}, opts...), map[uint64]string{1: "p"})
	return func(body []byte) (int, string) {
		reply := kit.Record(server, "", "application/x-volex-rpc", append([]byte{1}, body...))
		return reply.Code, reply.Body.String()
	}
}

func TestDecodingStopsAtAMaxOrAtTheDecodedSize(t *testing.T) {
	type (
		flat struct {
			V []wide `json:"v" validate:"max=10" volex:"1"`
		}
		nested struct {
			V [][]wide `json:"v" validate:"max=10,dive,max=10" volex:"1"`
		}
		table struct {
			V map[string]wide `json:"v" validate:"max=10" volex:"1"`
		}
		inTable struct {
			V map[string][]wide `json:"v" validate:"dive,max=10" volex:"1"`
		}
	)
	const (
		n        = 50_000 // 50 MB, were they all decoded
		tooLarge = "limit of 1048576 bytes"
	)
	many := counted(n, emptyMessage)
	tests := []struct {
		name   string
		p      *procedure.Procedure
		body   []byte
		status int
		want   string
	}{
		{"a slice", query[flat, bool](), message(many), 400, `"path":["v"],"message":"must have at most 10`},
		{"an inner slice", query[nested, bool](), message(counted(2, many)), 400, `"path":["v",1]`},
		{"an outer slice", query[nested, bool](), message(counted(n, counted(1, emptyMessage))), 400, `"path":["v"]`},
		{"a map", query[table, bool](), message(keyed(n, emptyMessage)), 400, `"path":["v"],"message":"must have at most`},
		{"a slice in a map", query[inTable, bool](), message(keyed(1, many)), 400, `"path":["v","0"]`},
		{"what is skipped is still parsed", query[flat, bool](), message(append(many[:n:n], 9, 9, 9)), 400, "PARSE_ERROR"},
		{"no tag", query[[]wide, bool](), many, 413, tooLarge},
		{"pointers", query[[]*wide, bool](), many, 413, tooLarge},
		{"entries", query[map[string]wide, bool](), keyed(n, emptyMessage), 413, tooLarge},
		{"small maps", query[[]map[string]int, bool](), counted(n, keyed(1, []byte{0})), 413, tooLarge},
		{"bytes", query[[]byte, bool](), counted(2<<20, []byte{0}), 413, tooLarge},
		{"text", query[string, bool](), counted(2<<20, []byte{'a'}), 413, tooLarge},
		{"within the limits", query[flat, bool](), message(counted(10, emptyMessage)), 200, ""},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			call := post(tt.p, router.WithMaxDecoded(1<<20))
			allocated := kit.Allocated(func() {
				status, reply := call(tt.body)
				assert.Equal(t, tt.status, status)
				assert.Contains(t, reply, tt.want)
			})
			assert.Less(t, allocated, 4<<20+8*len(tt.body))
		})
	}
}

func TestCostIsInProportionToTheInput(t *testing.T) {
	type tree struct {
		Kids  []tree          `json:"kids" volex:"1"`
		Names map[string]bool `json:"names" volex:"2"`
		Few   []int           `json:"few" validate:"max=1" volex:"3"`
	}
	bury := func(r *rand.Rand, inner []byte) []byte {
		for range 10 + r.IntN(20) {
			inner = message(counted(1, inner))
		}
		return inner
	}
	call := post(kit.Echo[tree]())
	kit.RequireProportion(t, 600, map[string]kit.Input{
		"empty messages": func(r *rand.Rand, n int) []byte { return bury(r, message(counted(4*n, emptyMessage))) },
		"entries": func(r *rand.Rand, n int) []byte {
			names := message(keyed(n, []byte{1}))
			names[0] = 2<<3 | 4
			return bury(r, names)
		},
		"a faulty field that is replaced again and again": func(r *rand.Rand, n int) []byte {
			return bury(r, append(bytes.Repeat(raw("1c 03 02 00 00"), n), 0))
		},
		"faults": func(r *rand.Rand, n int) []byte { return bury(r, message(counted(4*n, raw("1c 03 02 00 00 00")))) },
		"unknown fields": func(r *rand.Rand, n int) []byte {
			return bury(r, append(bytes.Repeat(raw("7d 7d 00 00"), n), 0))
		},
	}, func(input []byte) int {
		_, reply := call(input)
		assert.NotContains(t, reply, "PARSE_ERROR")
		return len(reply)
	})
}

func TestTheInputsOfAConnectionShareABudget(t *testing.T) {
	hold := func(ctx context.Context, _ string, out *procedure.Stream[bool]) error {
		_ = out.Send(true)
		<-ctx.Done()
		return nil
	}
	newSite := func(t *testing.T, opts ...router.Option) *site {
		app := kit.Router(router.Tree{"hold": procedure.Subscription(procedure.New(), hold)}, opts...)
		return serve(t, app, map[uint64]string{1: "hold"})
	}
	onSockets(t, newSite, func(t *testing.T, _ *site, p *peer) {
		for id := byte(1); id <= 9; id++ {
			require.NoError(t, p.write(append([]byte{0x80, id, 1}, counted(60_000, []byte{'a'})...)))
			if reply := p.next(); reply[0] == 0x03 {
				assert.Contains(t, string(reply), "RATE_LIMITED")
				assert.Greater(t, id, byte(1))
				return
			}
		}
		t.Fatal("the connection holds more than eight times the limit on messages")
	}, router.WithMaxMessage(64<<10))
}

func TestAHandlerThatExitsFailsOnlyItsCall(t *testing.T) {
	exit := func(context.Context, procedure.None) (bool, error) {
		runtime.Goexit()
		return false, nil
	}
	app := kit.Router(router.Tree{"exit": procedure.Query(procedure.New(), exit), "echo": kit.Echo[bool]()})
	s := serve(t, app, map[uint64]string{1: "exit", 2: "echo"})
	p := s.dialTCP(t)
	p.send("80 01 01 00")
	p.expectError("01 03", "INTERNAL_ERROR")
	p.send("80 01 02 01")
	p.expect("00 01 01")

	response, err := http.Post(s.url, "application/x-volex-rpc", bytes.NewReader(raw("01 00")))
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Equal(t, http.StatusInternalServerError, response.StatusCode)
}

func TestAStreamingMutationIsAStreamThatAShutdownLetsFinish(t *testing.T) {
	var runs atomic.Int64
	draining := make(chan struct{})
	ask := func(_ context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		runs.Add(1)
		_ = out.Send("a")
		<-draining
		return out.Send("b")
	}
	app := kit.Router(router.Tree{"ask": procedure.StreamingMutation(procedure.New(), ask), "echo": kit.Echo[bool]()})
	s := serve(t, app, map[uint64]string{1: "ask", 2: "echo"})
	assert.Contains(t, string(s.server.Schema("Api")), "fn ask(Empty) -> stream string = 1;")

	p := s.dialTCP(t)
	p.send("80 01 01 00")
	p.expect("01 01 01 |a|")
	stopped := make(chan error, 1)
	go func() { stopped <- s.shutdown() }()
	for { // until the drain has begun
		p.send("80 02 02 01")
		if p.next()[0] == 0x03 {
			break
		}
	}
	close(draining)
	p.expect("01 01 01 |b|", "02 01")
	require.NoError(t, <-stopped)
	assert.EqualValues(t, 1, runs.Load())
}

func TestDeclaredTypesTravelAsTheirWireTypes(t *testing.T) {
	s := serve(t, kit.Router(router.Tree{"echo": kit.Echo[kit.Row]()}), map[uint64]string{1: "echo"})
	assert.Contains(t, string(s.server.Schema("Api")),
		"name?: string = 1;\n    seen?: string = 2;\n    price: i64 = 3;\n    days: [string] = 4;")

	const row = "0c 03 |Ada| 19 0e 24 16 01 14 |2026-01-02T00:00:00Z| 00"
	p := s.dialTCP(t)
	p.send("80 01 01 " + row)
	p.expect("00 01 " + row)
	p.send("80 01 01 00")
	p.expect("00 01 19 00 24 01 00 00")
	for body, path := range map[string]string{"0c 06 |Adaada| 00": "name", "19 01 00": "price", "19 ca01 00": "price"} {
		p.send("80 01 01 " + body)
		assert.Contains(t, string(p.next()), `"path":["`+path+`"]`, body)
	}

	sent := kit.Row{Days: []kit.Day{{}}}
	sent.Name.Valid = true
	got, err := volexclient.Call[kit.Row](t.Context(), newClient(t, "tcp://"+s.tcp), 1, sent)
	require.NoError(t, err)
	assert.Equal(t, sent, got)
}

func TestADoubledContentTypeIsAcceptedAndA401HasAChallenge(t *testing.T) {
	const doubled = "application/x-volex-rpc, application/x-volex-rpc"
	reply := kit.Record(testSite(t).server, "", doubled, []byte{accountMe, 0})
	assert.Equal(t, http.StatusUnauthorized, reply.Code)
	assert.Equal(t, "Bearer", reply.Header().Get("WWW-Authenticate"))
}

// An amount is a decimal.
type amount struct{ big.Int }

func init() { wiretype.Decimal[amount]() }

func TestAMissingDecimalIsCheckedAsZero(t *testing.T) {
	type order struct {
		Price amount `json:"price" validate:"gt=0" volex:"1"`
		Tip   amount `json:"tip" validate:"gte=0" volex:"2"`
	}
	call := post(query[order, bool]())
	status, reply := call(emptyMessage)
	assert.Equal(t, http.StatusBadRequest, status)
	assert.Contains(t, reply, `"path":["price"]`)
	assert.NotContains(t, reply, "tip")
	status, _ = call(raw("0c 01 |7| 00"))
	assert.Equal(t, http.StatusOK, status)
}

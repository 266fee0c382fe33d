package trpc_test

import (
	"context"
	"encoding/json"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/dialect/trpc"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// A day marshals itself, as a time.
type day struct{}

func (day) MarshalJSON() ([]byte, error) { return json.Marshal(epoch) }
func (*day) UnmarshalJSON([]byte) error  { return nil }
func (day) WireType() time.Time          { return time.Time{} }

type diary struct {
	At       *time.Time           `json:"at,omitempty"`
	List     []*time.Time         `json:"list,omitempty"`
	ByName   map[string]time.Time `json:"byName,omitempty"`
	Day      *day                 `json:"day,omitempty"`
	Anything any                  `json:"anything,omitempty"`
	Next     *diary               `json:"next,omitempty"`
}

const when = `"1970-01-01T00:00:00Z"`

var epoch = time.Unix(0, 0).UTC()

func dated() *router.Router {
	errLocked := procedure.Errorf("LOCKED", "No").WithDetails(diary{At: &epoch})
	return router.Must(router.Tree{
		"any":   procedure.Query(public, echo[any]),
		"int":   procedure.Query(public, echo[int64]),
		"time":  procedure.Query(public, echo[time.Time]),
		"diary": procedure.Query(public, echo[diary]),
		"locked": procedure.Query(public, func(context.Context, procedure.None) (int, error) {
			return 0, errLocked
		}, procedure.WithErrors(errLocked)),
		"times": procedure.Subscription(public, sendAt[time.Time], procedure.WithPositions()),
		"anys":  procedure.Subscription(public, sendAt[any]),
	}, quiet)
}

// wrap returns a superjson value with a Date at each of the paths, which are given as JSON text.
func wrap(value string, paths ...string) string {
	if len(paths) == 0 {
		return `{"json":` + value + `}`
	}
	return annotate(value, `{"`+strings.Join(paths, `":["Date"],"`)+`":["Date"]}`)
}

func annotate(value, values string) string {
	return `{"json":` + value + `,"meta":{"values":` + values + `,"v":1}}`
}

func result(value string) string { return `{"result":{"data":` + value + `}}` }

func TestTimesBecomeDates(t *testing.T) {
	s := serve(t, dated(), trpc.WithSuperJSON())
	tests := []struct {
		name, value string
		paths       []string
	}{
		{"none", `{}`, nil},
		{"field", `{"at":T}`, []string{"at"}},
		{"elements", `{"list":[T,null,T]}`, []string{"list.0", "list.2"}},
		{"odd keys", `{"byName":{"":T,"\n\"":T,"a.b\\":T}}`, []string{`byName.`, `byName.\n\"`, `byName.a\\.b\\\\`}},
		{"keys that superjson refuses", `{"byName":{"__proto__":T,"constructor":T,"prototype":T}}`, nil},
		{"wire type", `{"day":T}`, []string{"day"}},
		{"any is typed as Json", `{"anything":T}`, nil},
		{"recursion", `{"next":{"next":{"at":T}}}`, []string{"next.next.at"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			value := strings.ReplaceAll(tt.value, "T", when)
			assert.Equal(t, result(wrap(value, tt.paths...)), s.post("diary", wrap(value)).text)
		})
	}
}

func TestWhatEachMessageWraps(t *testing.T) {
	s := serve(t, dated(), trpc.WithSuperJSON())
	date := annotate(when, `["Date"]`)
	locked := `{"message":"No","code":-32600,"data":{"code":"BAD_REQUEST","httpStatus":400,"path":"locked",` +
		`"appCode":"LOCKED","details":{"at":` + when + `}}}`
	streamed := func(path, input string) string {
		return s.post(path+"?batch=1", input, "Trpc-Accept", "application/jsonl").text
	}
	promises := wrap(`{"0":[[0],[null,0,0]]}`) + "\n"

	assert.Equal(
		t,
		"["+result(date)+`,{"error":`+wrap(locked, "data.details.at")+"}]",
		s.post("time,locked?batch=1", `{"0":`+date+`}`).text,
	)
	assert.Equal(
		t,
		promises+wrap("[0,0,[["+result(when)+"]]]", "2.0.0.result.data")+"\n",
		streamed("time", `{"0":`+date+`}`),
	)
	assert.Equal(
		t,
		promises+wrap(`[0,0,[[{"error":`+locked+"}]]]", "2.0.0.error.data.details.at")+"\n",
		streamed("locked", ""),
	)
	assert.Equal(t, connected+"data: "+date+"\nid: p\n\n"+returned, s.post("times", date).text)
	assert.Equal(t, connected+"data: "+wrap(`{"n":1}`)+"\n\n"+returned,
		s.post("anys", annotate(`{"lastEventId":null,"n":"1"}`, `{"lastEventId":["undefined"],"n":["bigint"]}`)).text)

	ws := s.dial("")
	ws.send(request("1", "query", "time", date))
	ws.expect(data("1", date))
	ws.send(request("1", "subscription", "times", date))
	ws.expect(
		notice("1", "started"),
		`{"id":1,"result":{"type":"data","id":"p","data":`+wrap(`{"id":"p","data":`+when+`}`, "data")+`}}`,
		notice("1", "stopped"),
	)
	ws.send("{")
	assert.Contains(t, ws.next(), `{"id":null,"error":{"json":{"message":`)
}

var superJSONInputs = []struct{ name, input, want string }{
	{"no input", ``, `null`},
	{"undefined", annotate(`null`, `["undefined"]`), `null`},
	{
		"undefined member",
		annotate(`{"a":null,"b":null,"c":1}`, `{"a":["undefined"],"c":["undefined"]}`),
		`{"b":null,"c":1}`,
	},
	{"undefined element", annotate(`[null]`, `{"0":["undefined"]}`), `[null]`},
	{
		"escaped path",
		annotate(`{"a.b":{"\\":null},"a":{"b":1}}`, `{"a\\.b.\\\\":["undefined"]}`),
		`{"a":{"b":1},"a.b":{}}`,
	},
	{"bigint", annotate(`[["-12"]]`, `{"0.0":["bigint"]}`), `[[-12]]`},
	{"negative zero", annotate(`["-0","-0"]`, `{"0":["number"]}`), `[0,"-0"]`},
	{"set", annotate(`["1"]`, `["set",{"0":["bigint"]}]`), `[1]`},
	{
		"map",
		annotate(
			`{"m":[["a","1"],[2,null],["3",[]]]}`,
			`{"m":["map",{"0.1":["bigint"],"1.1":["undefined"],"2.0":["bigint"],"2.1":["map"]}]}`,
		),
		`{"m":{"3":{},"a":1}}`,
	},
	{"member sent twice", annotate(`{"a":["1"],"a":["2"]}`, `{"a.0":["bigint"]}`), `{"a":[2]}`},
	{
		"annotations that mean nothing",
		annotate(`{"a":"x"}`, `{"a":[["class","A"]],"b.c":["map"],"":[],"\\":7}`),
		`{"a":"x"}`,
	},
	{"meta that means nothing", `{"json":1,"meta":7}`, `1`},
}

func TestSuperJSONInput(t *testing.T) {
	s := serve(t, dated(), trpc.WithSuperJSON())
	for _, tt := range superJSONInputs {
		assert.Equal(t, result(wrap(tt.want)), s.post("any", tt.input).text, tt.name)
	}
	assert.Equal(t, result(wrap("9007199254740993")), s.post("int", annotate(`"9007199254740993"`, `["bigint"]`)).text)

	for input, want := range map[string]string{
		`{"id":"1"}`:                       "expects superjson",
		`7`:                                "expects superjson",
		`{"json":`:                         "ends too soon",
		annotate(`"1,2"`, `["bigint"]`):    "holds no integer",
		annotate(`[[{},1]]`, `["map"]`):    "keys are strings or numbers",
		annotate(`[1]`, `["map"]`):         "must hold pairs",
		annotate(`[["a"]]`, `["map"]`):     "must hold pairs",
		annotate(`[["a",1,2]]`, `["map"]`): "must hold pairs",
		annotate(strings.Repeat("[", 200)+strings.Repeat("]", 200), `["set"]`): "limit of 128",
	} {
		got := s.post("any", input).text
		assert.Contains(t, got, want)
		assert.Contains(t, got, `"code":"BAD_REQUEST"`)
	}
}

func TestOfTheOddNumbersOnlyNegativeZeroIsANumber(t *testing.T) {
	s := serve(t, dated(), trpc.WithSuperJSON())
	assert.Equal(t, result(wrap("0")), s.post("int", annotate(`"-0"`, `["number"]`)).text)
	for _, odd := range []string{`"NaN"`, `"Infinity"`, `"-Infinity"`} {
		assert.Contains(t, s.post("int", annotate(odd, `["number"]`)).text, "VALIDATION_ERROR")
	}
}

func TestDatesFollowUnionsAndDeclarations(t *testing.T) {
	s := serve(t, kit.Router(router.Tree{"payments": kit.Echo[[]kit.Payment](), "row": kit.Echo[kit.Row]()}),
		trpc.WithSuperJSON())

	payments := `[{"type":"bank","iban":` + when + `},{"type":"card","expires":` + when + `}]`
	assert.Equal(t, result(wrap(payments, "1.expires")), s.post("payments", wrap(payments, "1.expires")).text)

	row := `{"name":null,"seen":` + when + `,"price":7,"days":[` + when + `]}`
	assert.Equal(t, result(wrap(row, "seen", "days.0")), s.post("row", wrap(row)).text)
	row = `{"name":null,"seen":null,"price":7,"days":[]}`
	assert.Equal(t, result(wrap(row)), s.post("row", wrap(row)).text)
}

func TestALongPathIsSaidOnce(t *testing.T) {
	s := serve(t, kit.Router(router.Tree{"slots": kit.Echo[map[string][]time.Time]()}), trpc.WithSuperJSON())
	long := strings.Repeat("k", 200)
	value := `{"` + long + `":[` + when + `,` + when + `],"` + long + `2":[],"short":[` + when + `]}`
	assert.Equal(t, result(annotate(value, `{"`+long+`":{"0":["Date"],"1":["Date"]},"short.0":["Date"]}`)),
		s.post("slots", wrap(value)).text)
}

func TestAnnotationsCountTowardsTheDecodedSize(t *testing.T) {
	s := serve(t, kit.Router(router.Tree{"int": kit.Echo[int]()}, router.WithMaxDecoded(10_000)), trpc.WithSuperJSON())
	reply := s.post("int", annotate("1", "{"+strings.Repeat(`"a":["map"],`, 1000)+`"a":["map"]}`))
	assert.Equal(t, http.StatusRequestEntityTooLarge, reply.StatusCode)
	assert.Contains(t, reply.text, "10000 bytes")
}

func TestCostIsInProportionToTheInput(t *testing.T) {
	type calendar struct {
		Times []time.Time         `json:"times,omitempty"`
		Below map[string]calendar `json:"below,omitempty"`
		Any   any                 `json:"any,omitempty"`
	}
	times := func(n int) string { return `{"times":[` + strings.Repeat(when+",", n) + when + `]}` }
	below := func(key, inner string) string { return `{"below":{"` + key + `":` + inner + `}}` }
	handler := trpc.New(kit.Router(router.Tree{"echo": kit.Echo[calendar]()}), trpc.WithSuperJSON())

	kit.RequireProportion(t, 300, map[string]kit.Input{
		"a long key above many dates": func(r *rand.Rand, n int) []byte {
			letter := []string{"k", ".", `\\`, `\u0001`}[r.IntN(4)]
			return []byte(wrap(below(strings.Repeat(letter, 10*n), times(n))))
		},
		"many short keys above many dates": func(r *rand.Rand, n int) []byte {
			value := times(n)
			for range 20 + r.IntN(20) {
				value = below(strings.Repeat("k", n/20), value)
			}
			return []byte(wrap(value))
		},
		"many annotations": func(r *rand.Rand, n int) []byte {
			marks := make([]string, n+r.IntN(9))
			for i := range marks {
				marks[i] = `"any.` + strconv.Itoa(i) + `":["bigint"]`
			}
			value := `{"any":[` + strings.Repeat(`"1",`, n) + `"1"]}`
			return []byte(annotate(value, "{"+strings.Join(marks, ",")+"}"))
		},
		"a long annotation that leads nowhere": func(r *rand.Rand, n int) []byte {
			path := "any" + strings.Repeat(".a", 10*n+r.IntN(9))
			return []byte(annotate(`{"any":{"a":{"a":1}}}`, `{"`+path+`":["bigint"]}`))
		},
	}, func(input []byte) int {
		reply := record(handler, "echo", "", string(input))
		assert.Equal(t, http.StatusOK, reply.Code)
		return reply.Body.Len()
	})
}

package codegen_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// Ruled has a field for each type and rule. The tag "try" lists inputs to vary. Zod agrees with the
// server on every field but those tagged "loose", where it may only be the more lenient.
type Ruled struct {
	Bool     bool             `json:",omitempty" try:"true"`
	Int8     int8             `json:",omitempty" try:"127, -128"`
	Uint32   uint32           `json:",omitempty" try:"0, 4294967295"`
	Int64    int64            `json:",omitempty" try:"9007199254740992, 9223372036854775000, -9223372036854775000"`
	Uint64   uint64           `json:",omitempty" try:"0, 18446744073709550000"`
	Float32  float32          `json:",omitempty" try:"0.1, 3.4e38"`
	Time     time.Time        `json:",omitzero" try:"'2024-02-29T23:59:59Z', '2026-04-30T1:04:05,5+22:60', '2026-04-30T01:04:05-23:59', '2026-04-30T01:04:05+23:60', '2026-04-30T01:04:05+24:00', '0000-12-31T00:00:00.1-07:00'"`
	Bytes    []byte           `json:",omitempty" validate:"min=2,max=4" try:"'YWI=', 'YWJj\\nZA=='"`
	Enum     Color            `json:",omitempty" try:"'red'"`
	Level    Level            `json:",omitempty" validate:"gte=0" try:"0, 2"`
	Tuple    [2]int           `json:",omitzero" validate:"unique,dive,max=3" try:"[1,3]"`
	Long     [17]bool         `json:",omitzero" try:"[true,true,true,true,true,true,true,true,true,true,true,true,true,true,true,true,true]"`
	Wire     Span             `json:",omitzero" try:"[1,2147483647]"`
	ByNumber map[int64]bool   `json:",omitempty" try:"{'-1':true,'+2':false}"`
	ByColor  map[Color]int    `json:",omitempty" try:"{'red':1}"`
	Default  int              `default:"3" validate:"min=2" try:"2"`
	Tree     Node             `json:",omitzero" try:"{'children':[{'children':[]}]}"`
	Trie     Trie             `json:",omitempty" validate:"max=1" try:"{'a':{'b':{}}}"`
	Knot     Knot             `try:"[[],null]"`
	Needs    *Needs           `try:"{'text':'a','pointer':0,'any':false,'list':[]}"`
	Related  *Related         `try:"{'a':'x','again':'x','other':'xy','low':1,'high':2,'top':2,'under':0,'floor':1}"`
	Proto    string           `json:"constructor,omitempty" validate:"min=1" try:"'a'"`
	Patch    optionalString   `validate:"max=2" try:"'a😀'"`
	Pointer  *string          `validate:"len=3" try:"'a😀é'"`
	Omit     string           `validate:"omitempty,min=3" try:"'😀😀😀'"`
	Length   string           `json:",omitempty" validate:"gt=1,lt=4" try:"'😀😀', '👩‍👩'"`
	Range    int              `json:",omitempty" validate:"gt=-2,lte=0x10" try:"-1, 16"`
	Exact    int              `json:",omitempty" validate:"len=4" try:"4"`
	Fraction float64          `json:",omitempty" validate:"gte=0.1,lt=1" try:"0.1, 0.5"`
	Rounded  float32          `json:",omitempty" validate:"gt=0,max=0.1" try:"0.1, 0.10000000149, 1e-46"`
	Duration time.Duration    `json:",omitempty" validate:"min=1s" try:"1000000000"`
	Items    []string         `json:",omitempty" validate:"gt=0,max=2,unique,dive,required,max=2" try:"['a','😀😀']"`
	Zeros    []string         `json:",omitempty" validate:"dive,omitempty,min=2" try:"['','ab']"`
	Nulls    []*int           `json:",omitempty" validate:"dive,omitempty,min=1" try:"[null,1]"`
	NoNulls  []*int           `json:",omitempty" validate:"dive,required" try:"[0]"`
	Grid     [][]int          `json:",omitempty" validate:"dive,len=1,dive,lt=2" try:"[[1],[0]]"`
	Entries  map[string]uint8 `json:",omitempty" validate:"min=1,max=2,dive,keys,alpha,max=2,endkeys,min=1" try:"{'a':1,'bc':255}"`

	OneOf       string `json:",omitempty" validate:"oneof=a 'b c' it's 😀" try:"'a', 'b c', 'its', 'it', '😀'"`
	OneOfInt    int    `json:",omitempty" validate:"oneof=-1 3" try:"-1, 3"`
	Eq          bool   `json:",omitempty" validate:"eq=true" try:"true"`
	Ne          string `json:",omitempty" validate:"ne=a0x2Cb" try:"'a,b'"`
	NeEnum      Color  `json:",omitempty" validate:"ne=red,ne=other" try:"'red', 'a\\\\b\\n\\u2028'"`
	Contains    string `json:",omitempty" validate:"contains=./,excludes=😀" try:"'a./b', './😀'"`
	Affixes     string `json:",omitempty" validate:"startswith=(,endswith=$" try:"'($', '(\\n$'"`
	NotAffixes  string `json:",omitempty" validate:"startsnotwith=a,endsnotwith=\\" try:"'ba', 'b\\\\'"`
	Characters  string `json:",omitempty" validate:"containsany=^a-c]😀,excludesall=😁" try:"'b', '-', '😀', '😀😁'"`
	Alphanum    string `json:",omitempty" validate:"alphanum" try:"'aZ09'"`
	ASCII       string `json:",omitempty" validate:"ascii" try:"'\\u0000\\u007f'"`
	PrintASCII  string `json:",omitempty" validate:"printascii" try:"' ~'"`
	Number      string `json:",omitempty" validate:"number" try:"'007'"`
	Numeric     string `json:",omitempty" validate:"numeric" try:"'-1.5'"`
	Hexadecimal string `json:",omitempty" validate:"hexadecimal" try:"'0xfF', 'a'"`
	HexColor    string `json:",omitempty" validate:"hexcolor" try:"'#abc', '#aBc123', '#12345678'"`
	E164        string `json:",omitempty" validate:"e164" try:"'+12345678', '123456789012345'"`
	UUID        string `json:",omitempty" validate:"uuid" try:"'ABCDEF00-0000-0000-0000-00000000000a'"`
	UUID4       string `json:",omitempty" validate:"uuid4" try:"'abcdef00-0000-4000-8000-00000000000a'"`
	UUID7       string `json:",omitempty" validate:"uuid7" try:"'abcdef00-0000-7000-b000-00000000000a'"`
	Email       string `json:",omitempty" validate:"email" try:"'a@b.c', 'a.b+c@d-e.f1.gh', 'é@語.語', '{a}@1.x~y'"`

	QuotedEmail string     `json:",omitempty" loose:"" validate:"email" try:"'\\u0022a @b\\u0022@c.de'"`
	URL         string     `json:",omitempty" loose:"" validate:"url" try:"'a:b', 'x+y://h', 'file:///a', 'a:#b'"`
	HTTPURL     string     `json:",omitempty" loose:"" validate:"http_url" try:"'HTTP://a', 'https://u@[::1]:1/é'"`
	Lowercase   string     `json:",omitempty" loose:"" validate:"lowercase" try:"'aß1'"`
	Uppercase   string     `json:",omitempty" loose:"" validate:"uppercase" try:"'Aß1'"`
	Either      string     `json:",omitempty" loose:"" validate:"email|number" try:"'1', 'a@b.c'"`
	Unknown     string     `json:",omitempty" loose:"" validate:"semver" try:"'1.2.3'"`
	Huge        int64      `json:",omitempty" loose:"" validate:"gt=9007199254740993" try:"9007199254740994"`
	Quoted      int        `json:",omitempty,string" loose:"" validate:"min=5" try:"'5', '1e1'"`
	QuotedEnum  Level      `json:",omitempty,string" loose:"" try:"'2', '2.0'"`
	Text        netip.Addr `json:",omitzero" loose:"" try:"'::1'"`
	If          *If        `loose:"" try:"{'kind':'a','value':'b'}, {'kind':'b'}"`
	Replaced    *Replaced  `loose:"" try:"{'alpha':'1'}"`
}

type (
	optionalString = procedure.Optional[string]

	Knot *[]Knot

	Needs struct {
		Text    string `json:"text,omitempty" validate:"required"`
		Pointer *int   `json:"pointer" validate:"required"`
		Any     any    `json:"any" validate:"required"`
		List    []any  `json:"list"`
	}
	Related struct {
		A     string `json:"a"`
		Again string `json:"again" validate:"eqfield=A"`
		Other string `json:"other" validate:"nefield=A"`
		Low   int    `json:"low"`
		High  int    `json:"high" validate:"gtfield=Low"`
		Top   int    `json:"top" validate:"gtefield=High"`
		Under int    `json:"under" validate:"ltfield=Low"`
		Floor int    `json:"floor" validate:"ltefield=Low"`
	}
	If struct {
		Kind  string `json:"kind"`
		Value string `json:"value" validate:"required_if=Kind a"`
	}
	// Replaced has a rule that Zod knows, but which this router defines otherwise.
	Replaced struct {
		Alpha string `json:"alpha" validate:"startsnotwith=1"`
	}
)

func ruledRouter(opts ...router.Option) *router.Router {
	accept := func(context.Context, Ruled) (procedure.None, error) { return procedure.None{}, nil }
	return router.Must(router.Tree{"ruled": procedure.Mutation(procedure.New(), accept)}, opts...)
}

// A verdict is what testdata/judge.mjs says of one input.
type verdict struct {
	Sent    json.RawMessage // as JSON.stringify writes it
	Zod     []procedure.Fault
	OpenAPI bool
}

// judge has the router's Zod and OpenAPI schemas, which must compile, judge each input of the procedure "ruled".
func judge(t *testing.T, app *router.Router, inputs []any) []verdict {
	t.Helper()
	files, err := codegen.TypeScript(app, codegen.WithZod(), codegen.WithoutReact())
	require.NoError(t, err)
	dir := written(t, files)
	files, err = codegen.OpenAPI(app)
	require.NoError(t, err)
	require.NoError(t, files.Write(dir))
	linkNodeModules(t, dir)
	writeFile(t, dir, "usage.ts", `import type { RPCClient } from './index.js';
import { inputs } from './zod.js';
export const send = (rpc: RPCClient, form: unknown) => rpc.ruled.mutate(inputs.ruled.parse(form));`)
	tsc(t, dir, "typescript-7", map[string]any{"noEmit": false, "outDir": "out"})

	text, err := json.Marshal(inputs)
	require.NoError(t, err)
	writeFile(t, dir, "inputs.json", string(text))
	var verdicts []verdict
	require.NoError(t, json.Unmarshal(runNode(t, dir, "judge.mjs"), &verdicts))
	require.Len(t, verdicts, len(inputs))
	return verdicts
}

// runNode runs a script from testdata in dir, and returns what it prints.
func runNode(t *testing.T, dir, script string) []byte {
	t.Helper()
	writeFile(t, dir, script, readFile(t, "testdata", script))
	return output(t, dir, testkit.Program(t, "node"), script)
}

func output(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%.2000s\n%.5000s", out, stderr.String())
	return out
}

func TestZodAgreesWithTheServer(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(6, 0))
	var inputs []any
	var fields []reflect.StructField
	for f := range reflect.TypeFor[Ruled]().Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" {
			name = f.Name
		}
		var samples []any
		require.NoError(t, json.Unmarshal([]byte("["+strings.ReplaceAll(f.Tag.Get("try"), "'", `"`)+"]"), &samples), f.Name)
		for i := range 100 * len(samples) {
			value := samples[i%len(samples)]
			for range min(i/len(samples), 1+r.IntN(2)) {
				value = vary(r, value)
			}
			inputs = append(inputs, map[string]any{name: value})
			fields = append(fields, f)
		}
	}

	app := ruledRouter()
	outcomes := map[string]map[bool]bool{}
	for i, v := range judge(t, app, inputs) {
		_, err := router.Call[procedure.None](t.Context(), app, "ruled", v.Sent)
		if outcomes[fields[i].Name] == nil {
			outcomes[fields[i].Name] = map[bool]bool{}
		}
		outcomes[fields[i].Name][err == nil] = true

		_, loose := fields[i].Tag.Lookup("loose")
		switch {
		case err == nil:
			assert.Empty(t, v.Zod, "Zod refuses %s", v.Sent)
			// OpenAPI lists an enum's values as they are written, and compares a float32 before rounding.
			if !slices.Contains([]string{"QuotedEnum", "Rounded"}, fields[i].Name) {
				assert.True(t, v.OpenAPI, "OpenAPI refuses %s", v.Sent)
			}
		case !loose && !misspelt(err):
			assert.NotEmpty(t, v.Zod, "Zod accepts %s: %v", v.Sent, faultsOf(err))
		}
	}
	for name, seen := range outcomes {
		assert.Len(t, seen, 2, "%s needs inputs that pass, and some that fail", name)
	}
}

func faultsOf(err error) []procedure.Fault {
	var faults []procedure.Fault
	if e, ok := err.(*procedure.Error); ok { //nolint:errorlint // router.Call doesn't wrap it
		faults, _ = e.Details.([]procedure.Fault)
	}
	return faults
}

// misspelt reports whether the server refused a member for its spelling, where Zod drops it as unknown.
func misspelt(err error) bool {
	return slices.ContainsFunc(faultsOf(err), func(f procedure.Fault) bool { return f.Code == "misspelled" })
}

func TestSchemasRefuseInTheServersWords(t *testing.T) {
	t.Parallel()
	var inputs []any
	for line := range strings.Lines(`{"Email":"a"}
		{"Pointer":"😀😀"}
		{"Range":17}
		{"Range":1.5}
		{"Int8":128}
		{"Enum":"green"}
		{"Time":5}
		{"Bool":null}
		{"OneOf":"x"}
		{"Contains":"./😀"}
		{"Items":["a",""]}
		{"Items":["a","a"]}
		{"Zeros":["a"]}
		{"Entries":{}}
		{"UUID":"1"}
		{"URL":"example.com"}
		{"HTTPURL":"ftp://a"}
		{"Lowercase":"A"}
		{"Uppercase":"a"}
		{"Needs":{"text":"a","any":1,"list":[]}}`) {
		inputs = append(inputs, json.RawMessage(line))
	}
	app := ruledRouter(router.WithRule("startsnotwith", "is always fine", func(validator.FieldLevel) bool { return true }))
	verdicts := judge(t, app, append(inputs, json.RawMessage(`{"Replaced":{"alpha":"1"}}`), nil))

	for _, v := range verdicts[:len(inputs)] {
		_, err := router.Call[procedure.None](t.Context(), app, "ruled", v.Sent)
		require.Len(t, faultsOf(err), 1, "%s", v.Sent)
		require.NotEmpty(t, v.Zod, "%s", v.Sent)
		want := faultsOf(err)[0]
		assert.Equal(t, fmt.Sprint(want.Path, want.Message), fmt.Sprint(v.Zod[0].Path, v.Zod[0].Message))
		if want.Code != "email" { // only a format, which validators need not check
			assert.False(t, v.OpenAPI, "OpenAPI accepts %s", v.Sent)
		}
	}
	replaced, missing := verdicts[len(inputs)], verdicts[len(inputs)+1]
	assert.Empty(t, replaced.Zod)
	assert.True(t, replaced.OpenAPI)
	assert.Empty(t, missing.Zod)
}

// TestDocsListTheTestedRules holds the docs' table of rules to the fields on which Zod must agree.
func TestDocsListTheTestedRules(t *testing.T) {
	var tested []string
	for _, g := range []reflect.Type{reflect.TypeFor[Ruled](), reflect.TypeFor[Needs](), reflect.TypeFor[Related]()} {
		for f := range g.Fields() {
			for rule := range strings.SplitSeq(f.Tag.Get("validate"), ",") {
				if _, loose := f.Tag.Lookup("loose"); !loose && rule != "" {
					tested = append(tested, strings.Split(rule, "=")[0])
				}
			}
		}
	}
	_, section, _ := strings.Cut(readFile(t, filepath.Join(testkit.Root(), "docs"), "generated.md"), "### Rules that are carried over")
	section, _, _ = strings.Cut(section, "\n#")
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(section, -1) {
		listed = append(listed, regexp.MustCompile(`\w+`).FindAllString(row, -1)...)
	}
	slices.Sort(tested)
	slices.Sort(listed)
	assert.Equal(t, slices.Compact(tested), slices.Compact(listed))
}

var nearly = []rune("😀😁é語\u00a0\u2028\u212a\ufffd aAfgzZ0123469-+._@:/#=~,'\\\n\r\t")

// vary returns a JSON value that differs a little from v.
func vary(r *rand.Rand, v any) any {
	if r.IntN(12) == 0 {
		return pick[any](r, nil, true, 1.0, "", "1", []any{}, map[string]any{})
	}
	switch v := v.(type) {
	case bool:
		return !v
	case float64:
		return pick(r, v+1, v-1, v+0.5, -v, v*2, v*(1+1e-15), v*(1-1e-15), 0)
	case string:
		return string(edit(r, []rune(v), func(rune) rune { return pick(r, nearly...) }))
	case []any:
		return edit(r, v, func(element any) any { return vary(r, element) })
	case map[string]any:
		varied := maps.Clone(v)
		key := "a"
		if len(v) > 0 {
			key = pick(r, slices.Sorted(maps.Keys(v))...)
		}
		switch r.IntN(5) {
		case 0:
			delete(varied, key)
		case 1:
			varied[fmt.Sprint(vary(r, key))] = v[key]
		default:
			varied[key] = vary(r, v[key])
		}
		return varied
	}
	return v
}

// edit removes, repeats, changes or adds one element of a copy of list.
func edit[T any](r *rand.Rand, list []T, change func(T) T) []T {
	list = append([]T{}, list...)
	if len(list) == 0 {
		return append(list, change(*new(T)))
	}
	switch i := r.IntN(len(list)); r.IntN(5) {
	case 0:
		return slices.Delete(list, i, i+1)
	case 1:
		return slices.Insert(list, i, list[i])
	case 2:
		return slices.Insert(list, i+r.IntN(2), change(list[i]))
	default:
		list[i] = change(list[i])
		return list
	}
}

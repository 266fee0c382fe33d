package compat_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/wiretype"
)

// Enums and unions can't be made at run time, so here are versions of each.
type (
	twoLetters   string
	threeLetters string
	digit        int8
	price        string

	oneCase  interface{ isCase() }
	twoCases interface{ isCase() }
	laxCases interface{ isCase() }
	retagged interface{ isCase() }

	plainCase struct{ A int8 }
	laxCase   struct{ A *int16 }
	otherCase struct {
		Inner twoCases `json:",omitempty"`
	}
)

func (twoLetters) Values() []twoLetters     { return []twoLetters{"a", "b"} }
func (threeLetters) Values() []threeLetters { return []threeLetters{"a", "b", "abc"} }
func (digit) Values() []digit               { return []digit{0, 1, 2} }

func (plainCase) isCase() {}
func (laxCase) isCase()   {}
func (otherCase) isCase() {}

func init() {
	wiretype.Decimal[price]()
	wiretype.Union[oneCase]("type", wiretype.Case[plainCase]("a"))
	wiretype.Union[twoCases]("type", wiretype.Case[plainCase]("a"), wiretype.Case[otherCase]("b"))
	wiretype.Union[laxCases]("type", wiretype.Case[laxCase]("a"), wiretype.Case[otherCase]("b"))
	wiretype.Union[retagged]("kind", wiretype.Case[plainCase]("a"))
}

// A family holds types that are likely to take each other's place, and rules that suit them.
type family struct {
	types []reflect.Type
	rules []string
}

func typesOf(pointers ...any) []reflect.Type {
	var types []reflect.Type
	for _, p := range pointers {
		types = append(types, reflect.TypeOf(p).Elem())
	}
	return types
}

var families = []family{
	{
		types: typesOf(new(string), new(string), new(twoLetters), new(threeLetters), new(time.Time), new(price)),
		rules: []string{
			"min=1", "min=2", "max=1", "max=3", "len=1", "gt=0", "oneof=a b", "oneof=a b abc", "ne=a", "eq=a",
			"alpha", "alphanum", "number", "numeric", "email", "email|alpha", "startswith=a", "lowercase",
		},
	},
	{
		types: typesOf(new(int8), new(int16), new(uint8), new(int64), new(digit), new(float32), new(float64), new(price)),
		rules: []string{"min=0", "min=1", "gt=0", "gt=1", "max=2", "lt=3", "max=200", "oneof=1 2", "oneof=0 1 2", "ne=0"},
	},
	{types: typesOf(new(oneCase), new(twoCases), new(laxCases), new(retagged), new(plainCase), new(laxCase))},
	{types: typesOf(new(bool), new(any), new([]byte), new(procedure.Optional[int8]), new(json.RawMessage), new(string))},
}

var (
	lengthRules   = []string{"min=1", "max=1", "max=2", "len=2", "unique"}
	presenceRules = []string{
		"required", "omitempty", "required_with=A", "required_without=B", "excluded_with=A", "eqfield=A", "nefield=B",
	}
	jsonOptions = []string{"", "", "", ",omitempty", ",omitzero", ",string"}
	fieldNames  = []string{"A", "B", "C"}
)

// A plan is a Go type that can be changed. Plans are values: a change makes a new one.
type plan struct {
	kind    reflect.Kind // Struct, Slice, Array or Map; otherwise the type is leaf
	leaf    reflect.Type
	family  int
	inner   []plan // the fields, or the element
	pointer bool
	rules   []string

	// Of a field:
	name       string
	option     string
	hasDefault bool
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func randomPlan(r *rand.Rand, depth int) plan {
	p := plan{family: r.IntN(len(families)), pointer: r.IntN(4) == 0}
	p.leaf = pick(r, families[p.family].types...)
	switch {
	case depth == 0 && r.IntN(8) > 0, depth == 1 && r.IntN(6) == 0:
		p.kind = reflect.Struct
		for _, name := range fieldNames[:1+r.IntN(2)] {
			p.inner = append(p.inner, randomField(r, name, depth+1))
		}
	case depth < 2 && r.IntN(4) == 0:
		p.kind = pick(r, reflect.Slice, reflect.Slice, reflect.Array, reflect.Map)
		p.inner = []plan{randomPlan(r, depth+1)}
	}
	for range r.IntN(3) {
		p.rules = append(p.rules, p.randomRule(r))
	}
	return p
}

func randomField(r *rand.Rand, name string, depth int) plan {
	p := randomPlan(r, depth)
	p.name = name
	p.option = pick(r, jsonOptions...)
	p.hasDefault = r.IntN(10) == 0
	return p
}

func (p plan) randomRule(r *rand.Rand) string {
	rules := families[p.family].rules
	if p.inner != nil {
		rules = lengthRules
	}
	if rules == nil || p.kind == reflect.Struct || r.IntN(4) == 0 {
		return pick(r, pick(r, presenceRules[:2], presenceRules)...)
	}
	return pick(r, rules...)
}

// mutated returns p with one change, to itself or somewhere inside it.
func (p plan) mutated(r *rand.Rand) plan {
	p.inner = slices.Clone(p.inner)
	p.rules = slices.Clone(p.rules)
	if len(p.inner) > 0 && r.IntN(4) > 0 {
		at := r.IntN(len(p.inner))
		p.inner[at] = p.inner[at].mutated(r)
		return p
	}
	switch change := r.IntN(10); {
	case change == 0:
		p.pointer = !p.pointer
	case p.kind == reflect.Struct && change < 7 && len(p.inner) < len(fieldNames):
		p.inner = append(p.inner, randomField(r, fieldNames[len(p.inner)], 2))
	case p.kind == reflect.Struct && len(p.inner) > 0:
		p.inner = p.inner[:len(p.inner)-1]
	case change == 1:
		p.option = pick(r, jsonOptions...)
	case change == 2:
		p.hasDefault = !p.hasDefault
	case change == 3:
		p.rules = append(p.rules, p.randomRule(r))
	case change == 4 && len(p.rules) > 0:
		p.rules = p.rules[1:]
	case change < 7 && len(p.rules) > 0:
		p.rules[r.IntN(len(p.rules))] = p.randomRule(r)
	case p.kind != reflect.Struct && p.inner != nil:
		p.kind = pick(r, reflect.Slice, reflect.Array, reflect.Map)
	case change == 9:
		p.leaf = pick(r, pick(r, families...).types...)
	default:
		p.leaf = pick(r, families[p.family].types...)
	}
	return p
}

// model fails for a type that a router would refuse, such as one whose rules don't suit it.
func (p plan) model() (*schema.Type, error) {
	t, err := schema.Of(p.goType())
	if err != nil {
		return nil, err
	}
	return t, validator.Verify(t)
}

func (p plan) goType() reflect.Type {
	g := p.leaf
	switch p.kind {
	case reflect.Slice:
		g = reflect.SliceOf(p.inner[0].goType())
	case reflect.Array:
		g = reflect.ArrayOf(2, p.inner[0].goType())
	case reflect.Map:
		g = reflect.MapOf(reflect.TypeFor[string](), p.inner[0].goType())
	case reflect.Struct:
		var fields []reflect.StructField
		for _, f := range p.inner {
			fields = append(fields, reflect.StructField{Name: f.name, Type: f.goType(), Tag: f.tag()})
		}
		g = reflect.StructOf(fields)
	}
	if p.pointer {
		return reflect.PointerTo(g)
	}
	return g
}

func (p plan) tag() reflect.StructTag {
	rules := p.rules
	if p.kind != reflect.Struct && p.inner != nil && p.inner[0].rules != nil {
		rules = slices.Concat(rules, []string{"dive"}, p.inner[0].rules)
	}
	tag := fmt.Sprintf("json:%q validate:%q", p.option, strings.Join(rules, ","))
	if p.hasDefault {
		tag += ` default:"1"`
	}
	return reflect.StructTag(tag)
}

var (
	someNumbers = []any{0, 0, 1, 1, 2, 3, -1, 127, 128, 200, 201, 256, 40000, 0.5, 1.5, 2.5, 1e300}
	someStrings = []any{"", "a", "a", "b", "1", "ab", "abc", "A", "abcd", "-1.5", "a@b.co", "語"}
)

// randomJSON returns a value that has about the shape of t. It is near the limits that the rules have.
func randomJSON(r *rand.Rand, t *schema.Type) any {
	if t.Enum != nil {
		return json.RawMessage(pick(r, describe.EnumValues(t)...))
	}
	if t.Quoted {
		plain := *t
		plain.Quoted = false
		text, _ := json.Marshal(randomJSON(r, &plain))
		return string(text)
	}
	switch t.Kind {
	case schema.None, schema.File:
		return nil
	case schema.Bool:
		return r.IntN(2) == 0
	case schema.Int, schema.Uint, schema.Float:
		return pick(r, someNumbers...)
	case schema.String:
		return pick(r, someStrings...)
	case schema.Text:
		return fmt.Sprint(pick(r, someNumbers...))
	case schema.Bytes:
		return []byte("abc")[:r.IntN(4)]
	case schema.Time:
		return time.Date(pick(r, 1, 2000, 3000), 1, 1, 0, 0, 0, 0, time.UTC)
	case schema.JSON, schema.Any:
		return pick[any](r, nil, true, 1, "a", []any{}, map[string]any{})
	case schema.Pointer, schema.Optional:
		if r.IntN(4) == 0 {
			return nil
		}
		return randomJSON(r, t.Elem)
	case schema.Slice, schema.Array:
		list := make([]any, pick(r, 0, 1, 2, 2, 2, 3))
		for i := range list {
			list[i] = randomJSON(r, t.Elem)
		}
		return list
	case schema.Map:
		object := map[string]any{}
		for _, key := range fieldNames[:r.IntN(4)] {
			object[key] = randomJSON(r, t.Elem)
		}
		return object
	case schema.Struct:
		return randomObject(r, t)
	case schema.Union:
		c := pick(r, t.Cases...)
		object := randomObject(r, c.Type)
		object[t.Tag] = c.Tag
		return object
	}
	panic(describe.UnknownKind(t))
}

func randomObject(r *rand.Rand, t *schema.Type) map[string]any {
	object := map[string]any{}
	for _, f := range t.Fields {
		if f.Required || r.IntN(3) > 0 {
			object[f.Name] = randomJSON(r, f.Type)
		}
	}
	return object
}

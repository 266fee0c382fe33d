package explorer

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

const (
	maxRounds = 200  // attempts at one example
	maxValues = 5000 // in one example, so that a type which requires itself comes to an end
	maxDepth  = 6    // below which an example has only what it must
	omitted   = ""   // the candidate that leaves a field out
)

// An example is an input for the editor.
type example struct {
	JSON  string `json:"json"`  // empty for a procedure that takes nothing
	Unmet string `json:"unmet"` // the faults that no guess could avoid, if any
}

// findExample looks for an input that passes t's rules. Every value has a list of candidates. It
// takes the first of each, asks the real decoder, and moves on to the next wherever there is a
// fault. So custom and cross-field rules need no code here, and an example is never wrongly called valid.
func findExample(t *schema.Type, validator *schema.Validator, full bool) example {
	if t.Kind == schema.None {
		return example{}
	}
	s := search{full: full, tried: map[string]int{}, left: map[string]bool{}, written: map[*schema.Type]bool{}}
	var best example
	fewest := -1
	for range maxRounds {
		clear(s.left)
		clear(s.written)
		s.values = 0
		text := s.value(place{t: t, rules: &schema.Rules{}})
		if s.values > maxValues {
			return example{Unmet: "its rules ask for too many values"}
		}
		faults := check(text, t, validator)
		if len(faults) == 0 {
			return example{JSON: text}
		}
		if fewest < 0 || len(faults) < fewest {
			best = example{JSON: text, Unmet: faults.Error()}
			fewest = len(faults)
		}
		if !s.advance(faults) {
			break
		}
	}
	return best
}

func check(text string, t *schema.Type, validator *schema.Validator) (faults schema.Faults) {
	defer func() {
		if recover() != nil { // in a custom rule or an UnmarshalJSON method, surprised by a guess
			faults = schema.Faults{{Message: "checking it caused a panic"}}
		}
	}()
	err := schema.Decoder{Validator: validator, MaxFaults: 100}.Decode([]byte(text), t, t.New())
	if err != nil && !errors.As(err, &faults) {
		return schema.Faults{{Message: err.Error()}}
	}
	// Files are picked beside the editor, so they are never in an example.
	return slices.DeleteFunc(faults, func(fault schema.Fault) bool {
		return len(fault.Path) > 0 && slices.ContainsFunc(t.Base().FileFields(), func(f *schema.Field) bool {
			return f.Name == fault.Path[0]
		})
	})
}

type search struct {
	full    bool                  // optional fields are filled in, unless that is a fault
	tried   map[string]int        // by path, how many candidates have failed
	left    map[string]bool       // by path, whether there are more
	written map[*schema.Type]bool // the types that hold others and are in this attempt
	values  int                   // so far in this attempt
}

// A place is where a value goes.
type place struct {
	t        *schema.Type
	rules    *schema.Rules
	path     []any
	optional bool
	variant  int      // tells the elements of a list apart
	first    []string // candidates that outrank the type's own
}

func (p place) inner(step any, t *schema.Type, rules *schema.Rules) place {
	if rules == nil {
		rules = &schema.Rules{}
	}
	return place{
		t:       t,
		rules:   rules,
		path:    append(slices.Clip(p.path), step),
		variant: p.variant,
	}
}

func keyOf(path []any) string { return fmt.Sprintf("%#v", append([]any{}, path...)) }

// advance picks, for each fault, the next candidate of the nearest value that has one. It reports whether any had.
func (s *search) advance(faults schema.Faults) bool {
	moved := map[string]bool{}
	for _, fault := range faults {
		for n := len(fault.Path); n >= 0; n-- {
			if key := keyOf(fault.Path[:n]); s.left[key] {
				moved[key] = true
				break
			}
		}
	}
	for key := range moved {
		s.tried[key]++
	}
	return len(moved) > 0
}

// recurs reports whether t leads back to itself and is in the example already. Once is enough:
// types that hold each other would otherwise appear in every order that they can.
func (s *search) recurs(t *schema.Type) bool {
	t = t.Base()
	if !s.written[t] {
		return false
	}
	found := false
	for child := range t.Children() {
		child.Walk(func(inner *schema.Type, _ *schema.Field) { found = found || inner == t })
	}
	return found
}

func (s *search) value(p place) string {
	key := keyOf(p.path)
	tried := s.tried[key]
	if p.optional && (!s.full && p.first == nil || len(p.path) > maxDepth || s.recurs(p.t)) {
		if tried == 0 {
			s.left[key] = true
			return omitted
		}
		tried--
	}
	list := slices.Concat(p.first, s.candidates(p))
	if p.optional {
		list = append(list, omitted)
	}
	s.left[key] = tried+1 < len(list)
	return list[min(tried, len(list)-1)]
}

func (s *search) candidates(p place) []string {
	p.t = p.t.Base()
	if p.t.Wire != nil && p.t.Enum == nil {
		p.t = p.t.Wire.Base()
	}
	s.values++
	if s.values > maxValues || len(p.path) > 4*maxDepth {
		return []string{"null"}
	}
	s.written[p.t] = true
	switch p.t.Kind {
	case schema.Struct:
		return []string{s.object(p)}
	case schema.Union:
		return s.cases(p)
	case schema.Slice, schema.Array:
		return []string{"[" + s.elements(p) + "]", "[]"}
	case schema.Map:
		return []string{"{" + s.elements(p) + "}", "{}"}
	case schema.None, schema.Bool, schema.Int, schema.Uint, schema.Float, schema.String, schema.Bytes, schema.Time,
		schema.Text, schema.JSON, schema.Any, schema.Pointer, schema.Optional, schema.File:
		return scalars(p.t, p.rules, p.variant)
	}
	panic(describe.UnknownKind(p.t))
}

// cases returns a candidate for each of a union's cases, those that hold no union first.
// Only the one whose turn it is gets written out.
func (s *search) cases(p place) []string {
	order := slices.Clone(p.t.Cases)
	slices.SortStableFunc(order, func(a, b *schema.Case) int { return unionsIn(a.Type) - unionsIn(b.Type) })
	list := make([]string, len(order))
	chosen := order[min(s.tried[keyOf(p.path)], len(order)-1)]
	tag := quote(p.t.Tag) + ":" + quote(chosen.Tag)
	p.t = chosen.Type
	text := s.object(p, tag)
	for i := range list {
		list[i] = text
	}
	return list
}

func unionsIn(t *schema.Type) (count int) {
	t.Walk(func(inner *schema.Type, _ *schema.Field) {
		if inner.Kind == schema.Union {
			count++
		}
	})
	return count
}

// object returns a struct's JSON, which starts with the members given.
func (s *search) object(p place, members ...string) string {
	written := map[string]string{} // by Go name
	for _, f := range p.t.Fields {
		if f.IsFile() {
			continue
		}
		at := p.inner(f.Name, f.Type, &f.Rules)
		at.optional = !f.Required
		if f.Default != nil {
			at.first = []string{string(f.Default)}
		}
		for _, rule := range f.Rules.List {
			if other := written[rule.Param]; rule.Name == "eqfield" && other != omitted {
				at.first = []string{other}
			}
		}
		written[f.GoName] = s.value(at)
		if written[f.GoName] != omitted {
			members = append(members, quote(f.Name)+":"+written[f.GoName])
		}
	}
	return "{" + strings.Join(members, ",") + "}"
}

// elements returns what stands between a list's or a map's brackets.
func (s *search) elements(p place) string {
	count := 1
	if len(p.path) > maxDepth || s.recurs(p.t.Elem) {
		count = 0
	}
	count = fitLength(count, p.rules)
	if p.t.Kind == schema.Array {
		count = p.t.Go.Len()
	}
	items := make([]string, count)
	for i := range items {
		var step any = i
		if p.t.Kind == schema.Map {
			name := scalars(p.t.Key, p.inner(nil, nil, p.rules.Keys).rules, i)[0]
			if unquoted, ok := schema.Unquote([]byte(name)); ok {
				name = unquoted
			}
			step = name
			items[i] = quote(name) + ":"
		}
		at := p.inner(step, p.t.Elem, p.rules.Elem)
		at.variant += i
		items[i] += s.value(at)
	}
	return strings.Join(items, ",")
}

package schema

import (
	"encoding"
	stdjson "encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
)

const procedurePackage = "github.com/treerpc/treerpc/procedure"

var (
	timeType     = reflect.TypeFor[time.Time]()
	durationType = reflect.TypeFor[time.Duration]()
	numberType   = reflect.TypeFor[stdjson.Number]()
)

var known sync.Map // reflect.Type → *Type

// Of returns the model of g. The error joins every reason why JSON can't carry it.
// Of is safe for concurrent use, and cheap after the first call for a type.
//
// Equal Go types may yield distinct *Type values, so compare [Type.Go], not pointers.
func Of(g reflect.Type) (*Type, error) {
	if t, ok := known.Load(g); ok {
		return t.(*Type), nil
	}
	a := analysis{types: map[reflect.Type]*Type{}}
	t := a.typeOf(g, nil)
	for _, step := range a.later {
		if a.errs == nil {
			step()
		}
	}
	if a.errs != nil {
		return nil, errors.Join(a.errs...)
	}
	for g, t := range a.types {
		known.LoadOrStore(g, t)
	}
	return t, nil
}

// An analysis builds the types reachable from one root.
type analysis struct {
	types map[reflect.Type]*Type
	later []func() // steps that need every type complete
	errs  []error
}

func (a *analysis) fail(via *Field, format string, args ...any) {
	a.errs = append(a.errs, fieldError(via, format, args...))
}

func fieldError(via *Field, format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	if via == nil {
		return err
	}
	return fmt.Errorf("field %s: %w", via, err)
}

func (a *analysis) typeOf(g reflect.Type, via *Field) *Type {
	if t, ok := known.Load(g); ok {
		return t.(*Type)
	}
	if t, ok := a.types[g]; ok {
		return t
	}
	t := &Type{Go: g}
	a.types[g] = t

	switch {
	case g.PkgPath() == procedurePackage && g.Name() == "None":
		t.Kind = None
	case isOptional(g):
		t.Kind = Optional
		t.Elem = a.typeOf(g.Field(optionalValue).Type, via)
	case g == timeType:
		t.Kind = Time
	case g == numberType:
		t.Kind = JSON
		t.Wire = a.typeOf(reflect.TypeFor[float64](), via)
	case writesJSON(g) || readsJSON(g):
		t.Kind = JSON
		a.wireType(t, via)
	case writesText(g) || readsText(g):
		t.Kind = Text
	default:
		a.shape(t, via)
	}
	a.enum(t, via)
	return t
}

func isOptional(g reflect.Type) bool {
	return g.PkgPath() == procedurePackage && strings.HasPrefix(g.Name(), "Optional[")
}

// shape models a type that has no say in its own encoding.
func (a *analysis) shape(t *Type, via *Field) {
	g := t.Go
	if kind, ok := scalarKind(g); ok {
		t.Kind = kind
		return
	}
	switch g.Kind() {
	case reflect.Interface:
		t.Kind = Any
	case reflect.Pointer:
		if endless(g) {
			a.fail(via, "type %s points to nothing but pointers", g)
			return
		}
		t.Kind = Pointer
		t.Elem = a.typeOf(g.Elem(), via)
	case reflect.Slice:
		t.Kind = Slice
		t.Elem = a.typeOf(g.Elem(), via)
		if t.Elem.Kind == Uint && g.Elem().Kind() == reflect.Uint8 && t.Elem.Enum == nil {
			t.Kind, t.Elem = Bytes, nil
		}
	case reflect.Array:
		t.Kind = Array
		t.Elem = a.typeOf(g.Elem(), via)
	case reflect.Map:
		t.Kind = Map
		t.Key = a.keyType(g.Key(), via)
		t.Elem = a.typeOf(g.Elem(), via)
	case reflect.Struct:
		t.Kind = Struct
		a.fields(t)
	default:
		a.fail(via, "JSON can't carry type %s; change it, or hide the field with `json:\"-\"`", g)
	}
}

func scalarKind(g reflect.Type) (Kind, bool) {
	switch zero := reflect.Zero(g); {
	case g.Kind() == reflect.Bool:
		return Bool, true
	case g.Kind() == reflect.String:
		return String, true
	case zero.CanInt():
		return Int, true
	case zero.CanUint():
		return Uint, true
	case zero.CanFloat():
		return Float, true
	}
	return None, false
}

func endless(g reflect.Type) bool {
	for seen := map[reflect.Type]bool{}; g.Kind() == reflect.Pointer; g = g.Elem() {
		if seen[g] {
			return true
		}
		seen[g] = true
	}
	return false
}

// keyType models a map's key, for which JSON methods don't count.
func (a *analysis) keyType(g reflect.Type, via *Field) *Type {
	t := &Type{Go: g}
	t.Kind, _ = scalarKind(g)
	switch {
	case writesText(g) || readsText(g):
		t.Kind = Text
	case t.Kind != String && t.Kind != Int && t.Kind != Uint:
		a.fail(via, "JSON can't carry a map with keys of type %s; use strings, integers or an encoding.TextMarshaler", g)
		return t
	}
	a.enum(t, via)
	return t
}

func (a *analysis) wireType(t *Type, via *Field) {
	m, ok := reflect.PointerTo(t.Go).MethodByName("WireType")
	if !ok {
		return
	}
	if m.Type.NumIn() != 1 || m.Type.NumOut() != 1 {
		a.fail(via, "%s.WireType must take nothing and return one value, whose type is the wire type", t.Go)
		return
	}
	wire := m.Type.Out(0)
	if base := baseType(wire); base != timeType && (writesJSON(base) || readsJSON(base)) {
		a.fail(via, "%s.WireType must return a type that doesn't marshal itself", t.Go)
		return
	}
	t.Wire = a.typeOf(wire, via)
}

func (a *analysis) enum(t *Type, via *Field) {
	m, ok := reflect.PointerTo(t.Go).MethodByName("Values")
	if !ok || m.Type.NumIn() != 1 || m.Type.NumOut() != 1 || m.Type.Out(0) != reflect.SliceOf(t.Go) {
		return
	}
	values := m.Func.Call([]reflect.Value{reflect.New(t.Go)})[0]
	if values.Len() == 0 || !t.Go.Comparable() {
		a.fail(via, "enum %s must be comparable, and its Values method must return at least one", t.Go)
		return
	}
	for _, v := range values.Seq2() {
		t.Enum = append(t.Enum, Value{Go: v})
	}
	a.spellEnum(t, via)
}

func (a *analysis) spellEnum(t *Type, via *Field) {
	a.later = append(a.later, func() {
		for i, v := range t.Enum {
			text, err := t.Append(nil, v.Go)
			if err != nil {
				a.fail(via, "enum %s: %w", t.Go, err)
			}
			t.Enum[i].JSON = string(text)
		}
	})
}

// implements reports whether g has I's methods, with either receiver.
func implements[I any](g reflect.Type) bool {
	return reflect.PointerTo(g).Implements(reflect.TypeFor[I]())
}

func writesJSON(g reflect.Type) bool {
	return implements[json.Marshaler](g) || implements[json.MarshalerTo](g)
}

func readsJSON(g reflect.Type) bool {
	return implements[json.Unmarshaler](g) || implements[json.UnmarshalerFrom](g)
}

func writesText(g reflect.Type) bool { return implements[encoding.TextMarshaler](g) }

func readsText(g reflect.Type) bool { return implements[encoding.TextUnmarshaler](g) }

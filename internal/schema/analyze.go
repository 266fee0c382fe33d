package schema

import (
	"encoding"
	stdjson "encoding/json"
	"errors"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
)

const procedurePackage = "github.com/treerpc/treerpc/procedure"

var (
	timeType       = reflect.TypeFor[time.Time]()
	durationType   = reflect.TypeFor[time.Duration]()
	numberType     = reflect.TypeFor[stdjson.Number]()
	rawMessageType = reflect.TypeFor[stdjson.RawMessage]()
	stringType     = reflect.TypeFor[string]()
)

var known sync.Map // reflect.Type → *Type

// Of returns the model of g. The error joins every reason why JSON can't carry it.
// Of is safe for concurrent use, and cheap after the first call for a type.
// From then on, nothing can be declared for g or the types inside it.
//
// Equal Go types may yield distinct *Type values, so compare [Type.Go], not pointers.
func Of(g reflect.Type) (*Type, error) {
	if t, ok := known.Load(g); ok {
		return t.(*Type), nil
	}
	a := newAnalysis(true)
	t := a.typeOf(g, nil)
	if err := a.finish(); err != nil {
		return nil, err
	}
	return t, nil
}

// Check returns every reason why JSON can't carry g. Unlike [Of] it leaves room for later declarations,
// so it says nothing about what they might mend, such as a default that doesn't fit.
func Check(g reflect.Type) error {
	a := newAnalysis(false)
	t := a.typeOf(g, nil)
	a.run(a.lowerAll)
	if err := errors.Join(a.errs...); err != nil {
		return err
	}
	return t.CheckFiles(NoFiles)
}

// An analysis builds the types reachable from one root. As types may contain themselves, it first
// finds them all, and leaves to finish whatever depends on the types inside them.
type analysis struct {
	use    bool // the model will be used, so declarations must not change
	byGo   map[reflect.Type]*Type
	types  []*Type          // all that it has made, with those that stand for no Go type of their own
	via    map[*Type]*Field // how each of them was first reached
	fields []*Field         // of those types
	errs   []error
}

func newAnalysis(use bool) *analysis {
	return &analysis{use: use, byGo: map[reflect.Type]*Type{}, via: map[*Type]*Field{}}
}

// finish completes the types, and shares them unless there is an error.
func (a *analysis) finish() error {
	a.run(a.lowerAll, a.settleFields, a.compileAll, a.spellEnums, a.readDefaults, a.tryDefaults)
	if err := errors.Join(a.errs...); err != nil {
		return err
	}
	for g, t := range a.byGo {
		known.LoadOrStore(g, t)
	}
	return nil
}

// run takes steps that each need the ones before to have succeeded.
func (a *analysis) run(steps ...func()) {
	for _, step := range steps {
		if a.errs == nil {
			step()
		}
	}
}

func (a *analysis) fail(via *Field, format string, args ...any) {
	a.errs = append(a.errs, fieldError(via, format, args...))
}

// add enters a new type among those that finish will complete.
func (a *analysis) add(t *Type, via *Field) *Type {
	a.types = append(a.types, t)
	a.via[t] = via
	return t
}

func (a *analysis) typeOf(g reflect.Type, via *Field) *Type {
	if t, ok := known.Load(g); ok {
		return t.(*Type)
	}
	if t, ok := a.byGo[g]; ok {
		return t
	}
	t := a.add(&Type{Go: g}, via)
	a.byGo[g] = t

	d := declared(g, a.use)
	if d.form != nil {
		a.applyForm(t, d.form, via)
	} else {
		a.undeclared(t, via)
	}
	if t.null == nil {
		a.enum(t, d.enum, via)
	}
	return t
}

// undeclared models a type by its methods, or else by its structure.
func (a *analysis) undeclared(t *Type, via *Field) {
	g := t.Go
	switch {
	case g.PkgPath() == procedurePackage && g.Name() == "None":
		t.Kind = None
	case g.PkgPath() == procedurePackage && g.Name() == "File":
		t.Kind = File
	case isOptional(g):
		t.Kind = Optional
		t.Elem = a.typeOf(g.Field(optionalValue).Type, via)
	case g == timeType:
		t.Kind = Time
	case g == numberType:
		t.Kind = JSON
		t.Wire = a.typeOf(reflect.TypeFor[float64](), via)
	case writesJSON(g) || readsJSON(g):
		a.marshalsItself(t, a.wireTypeMethod(g, via), via)
	case writesText(g) || readsText(g):
		t.Kind = Text
	default:
		a.structure(t, via)
	}
}

func isOptional(g reflect.Type) bool {
	return g.PkgPath() == procedurePackage && strings.HasPrefix(g.Name(), "Optional[")
}

// structure models a type that has no say in its own encoding.
func (a *analysis) structure(t *Type, via *Field) {
	g := t.Go
	if kind, ok := scalarKind(g); ok {
		t.Kind = kind
		return
	}
	switch g.Kind() {
	case reflect.Interface:
		t.Kind = Any
	case reflect.Pointer:
		t.Kind = Pointer
		t.Elem = a.typeOf(g.Elem(), via)
	case reflect.Slice:
		t.Kind = Slice
		t.Elem = a.typeOf(g.Elem(), via)
		if g.Elem().Kind() == reflect.Uint8 && t.Elem.Kind == Uint && t.Elem.Enum == nil && t.Elem.Convert == nil {
			t.Kind = Bytes
			t.Elem = nil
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
		a.findFields(t)
	default:
		a.fail(via, "JSON can't carry type %s; change it, or hide the field with `json:\"-\"`", g)
	}
}

func scalarKind(g reflect.Type) (Kind, bool) {
	zero := reflect.Zero(g)
	switch {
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

// keyType models a map's key, for which JSON methods don't count.
func (a *analysis) keyType(g reflect.Type, via *Field) *Type {
	t := a.add(&Type{Go: g}, via)
	d := declared(g, a.use)
	switch {
	case d.form != nil && d.form.name == "Decimal":
		a.applyForm(t, d.form, via)
	case d.form != nil && d.form.to != nil && d.form.null == nil && keyKind(d.form.wire) != None:
		t.Convert = d.form.conversion(g, a.keyType(d.form.wire, via))
	case keyKind(g) == None:
		a.fail(via, "JSON can't carry a map with keys of type %s; use strings, integers or an encoding.TextMarshaler", g)
		return t
	default:
		t.Kind = keyKind(g)
	}
	a.enum(t, d.enum, via)
	return t
}

// keyKind returns the kind of g as the key of a map, or None if it can't be one.
func keyKind(g reflect.Type) Kind {
	if writesText(g) || readsText(g) {
		return Text
	}
	kind, _ := scalarKind(g)
	if kind != String && kind != Int && kind != Uint {
		return None
	}
	return kind
}

// wireTypeMethod returns the type that g's WireType method returns, or nil.
func (a *analysis) wireTypeMethod(g reflect.Type, via *Field) reflect.Type {
	method, ok := reflect.PointerTo(g).MethodByName("WireType")
	if !ok {
		return nil
	}
	if method.Type.NumIn() != 1 || method.Type.NumOut() != 1 {
		a.fail(via, "%s.WireType must take nothing and return one value, whose type is the wire type", g)
		return nil
	}
	return method.Type.Out(0)
}

// marshalsItself models a type that writes or reads its own JSON, which has the type wire unless that is nil.
func (a *analysis) marshalsItself(t *Type, wire reflect.Type, via *Field) {
	g := t.Go
	t.Kind = JSON
	if g.Kind() == reflect.Struct && !readsJSON(g) && !readsText(g) {
		t.byFields = sync.OnceValues(func() (*Type, error) { return structOf(g) })
	}
	if wire == nil {
		return
	}
	base := baseType(wire)
	form := declared(base, a.use).form
	lowered := form != nil && form.name != "As"
	if base != timeType && !lowered && (writesJSON(base) || readsJSON(base)) {
		a.fail(via, "%s.WireType must return a type that doesn't marshal itself; name the plain type that %s writes", g, base)
		return
	}
	t.Wire = a.typeOf(wire, via)
}

// structOf models the struct g by its fields, whatever methods it has.
func structOf(g reflect.Type) (*Type, error) {
	a := newAnalysis(true)
	t := a.add(&Type{Go: g, Kind: Struct}, nil)
	a.findFields(t)
	if err := a.finish(); err != nil {
		return nil, err
	}
	return t, nil
}

// enum lists the values of t: those that were declared, or else those of its Values method.
func (a *analysis) enum(t *Type, values []reflect.Value, via *Field) {
	method, ok := reflect.PointerTo(t.Go).MethodByName("Values")
	if values == nil && ok && listsValues(method, t.Go) {
		list := method.Func.Call([]reflect.Value{reflect.New(t.Go)})[0]
		if list.Len() == 0 || !t.Go.Comparable() {
			a.fail(via, "enum %s must be comparable, and its Values method must return at least one", t.Go)
			return
		}
		for _, v := range list.Seq2() {
			values = append(values, v)
		}
	}
	for _, v := range values {
		t.Enum = append(t.Enum, Value{Go: v})
	}
}

// listsValues reports whether a method of g has the signature func() []g.
func listsValues(method reflect.Method, g reflect.Type) bool {
	return method.Type.NumIn() == 1 && method.Type.NumOut() == 1 && method.Type.Out(0) == reflect.SliceOf(g)
}

func (a *analysis) spellEnums() {
	for _, t := range a.types {
		if !t.isOwnEnum() {
			continue
		}
		for i, v := range t.Enum {
			text, err := t.Append(nil, v.Go)
			if err != nil {
				a.fail(a.via[t], "enum %s: %w", t.Go, err)
			}
			t.Enum[i].JSON = string(text)
		}
	}
}

// baseType returns g without the pointers and Optionals around it.
func baseType(g reflect.Type) reflect.Type {
	for seen := map[reflect.Type]bool{}; !seen[g]; {
		seen[g] = true
		if isOptional(g) {
			g = g.Field(optionalValue).Type
		} else {
			g = pointee(g)
		}
	}
	return g
}

// pointee returns what g points to, or g if it is no pointer.
func pointee(g reflect.Type) reflect.Type {
	if g.Kind() == reflect.Pointer {
		return g.Elem()
	}
	return g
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

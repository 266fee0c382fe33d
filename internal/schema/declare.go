package schema

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
)

// declarations holds what package wiretype was told, for the whole process.
//
// A model never changes once it is built. So an analysis marks each type as used in the same step
// in which it reads that type's declarations, and a new declaration for a used type is refused.
// The lock is never held while code of the application runs.
var declarations = struct {
	sync.Mutex
	byType   map[reflect.Type]declaration
	used     map[reflect.Type]bool
	sqlNulls bool
}{
	byType: map[reflect.Type]declaration{},
	used:   map[reflect.Type]bool{},
}

// A declaration is what is declared for one type: at most one form, and independently its values.
type declaration struct {
	form *form
	enum []reflect.Value
}

// A form says how a type travels. The fields that are set tell which declaration made it.
type form struct {
	name string // of the function that declared it, for errors

	wire   reflect.Type // As and Convert
	to     func(v reflect.Value) (reflect.Value, error)
	from   func(wire, v reflect.Value) error
	format Format      // Decimal, and a Convert to a string
	null   *nullLayout // SQLNulls, and a Convert of a type that may be null

	tag       string // Union
	cases     []DeclaredCase
	otherCase reflect.Type
	hold      func(union, value reflect.Value)
}

// A DeclaredCase is one case in the declaration of a union.
type DeclaredCase struct {
	Tag   string
	Go    reflect.Type
	Other bool // it has no tag, and keeps what no other case matches
}

var errTooLate = errors.New("a router, client or topic has already used the type; " +
	"declare it in the init function of an imported package, or build the router in main")

// declared returns what is declared for g. If use is true, that can no longer change.
func declared(g reflect.Type, use bool) declaration {
	declarations.Lock()
	defer declarations.Unlock()
	if use {
		declarations.used[g] = true
	}
	d := declarations.byType[g]
	if d.form == nil && declarations.sqlNulls {
		d.form = sqlNullForm(g)
	}
	return d
}

// checkDeclarable refuses a type whose declaration would reach far beyond what its author can have meant.
func checkDeclarable(g reflect.Type) error {
	named := g
	if g.Name() == "" {
		named = pointee(g)
	}
	switch named.PkgPath() {
	case "":
		return fmt.Errorf("every %s in the process would change; define a type of your own for it", g)
	case procedurePackage:
		return errors.New("the types of package procedure can't be declared")
	}
	return nil
}

func declareForm(g reflect.Type, f *form) error {
	if err := checkDeclarable(g); err != nil {
		return err
	}
	declarations.Lock()
	defer declarations.Unlock()
	d := declarations.byType[g]
	switch {
	case d.form != nil && d.form.equal(f):
		return nil
	case d.form != nil:
		return fmt.Errorf("an earlier %s has declared the type differently; keep one of the two", d.form.name)
	case declarations.used[g]:
		return errTooLate
	}
	d.form = f
	declarations.byType[g] = d
	return nil
}

// equal reports whether two forms say the same. Functions can't be compared, so conversions never do.
func (f *form) equal(other *form) bool {
	sameCases := len(f.cases) == len(other.cases) && !slices.ContainsFunc(f.cases, func(c DeclaredCase) bool {
		return !slices.Contains(other.cases, c)
	})
	return f.to == nil && f.name == other.name && f.wire == other.wire &&
		f.tag == other.tag && sameCases && f.otherCase == other.otherCase
}

// DeclareEnum lists the values of T, as a Values method would.
func DeclareEnum[T comparable](values []T) error {
	g := reflect.TypeFor[T]()
	if err := checkDeclarable(g); err != nil {
		return err
	}
	if g.Kind() == reflect.Pointer || g.Kind() == reflect.Interface {
		return errors.New("an enum can't be a pointer or an interface; list values of a concrete type")
	}
	if len(values) == 0 {
		return errors.New("there are no values; list at least one")
	}
	var enum []reflect.Value
	for i, value := range values {
		if !slices.Contains(values[:i], value) {
			enum = append(enum, reflect.ValueOf(value))
		}
	}

	declarations.Lock()
	defer declarations.Unlock()
	d := declarations.byType[g]
	unlisted := func(v reflect.Value) bool { return !slices.ContainsFunc(enum, v.Equal) }
	switch {
	case len(d.enum) == len(enum) && !slices.ContainsFunc(d.enum, unlisted):
		return nil
	case d.enum != nil:
		return errors.New("an earlier Enum has listed other values; keep one of the two")
	case declarations.used[g]:
		return errTooLate
	}
	d.enum = enum
	declarations.byType[g] = d
	return nil
}

// DeclareWire says that g, which marshals itself, does so as a wire, as a WireType method would.
func DeclareWire(g, wire reflect.Type) error {
	g = pointee(g)
	if !writesJSON(g) && !readsJSON(g) && !writesText(g) && !readsText(g) {
		return errors.New("the type doesn't marshal itself, so its shape is known; to change that, use Convert")
	}
	if baseType(wire) == g {
		return errors.New("the wire type is the type itself; name a plain type that has the same JSON")
	}
	return declareForm(g, &form{name: "As", wire: wire})
}

// DeclareDecimal says that the text of g is an exact number.
func DeclareDecimal(g reflect.Type) error {
	g = pointee(g)
	if g.Kind() != reflect.String && (!writesText(g) || !readsText(g)) {
		return errors.New("the type is no string, and lacks MarshalText or UnmarshalText; " +
			"Convert it to a string type, and declare that a Decimal")
	}
	f := &form{name: "Decimal", format: FormatDecimal}
	if setOwnText([]byte("0.5"), reflect.New(g).Elem()) != nil {
		f.format = FormatBigInt
	}
	return declareForm(g, f)
}

// DeclareConversion says that T travels as a W. If T is a pointer, nil travels as null.
func DeclareConversion[T, W any](to func(T) (W, error), from func(W) (T, error)) error {
	if to == nil || from == nil {
		return errors.New("a function is nil; give both ways, and return an error from one that is never used")
	}
	g := reflect.TypeFor[T]()
	f := conversionForm(to, from)
	if g.Kind() == reflect.Pointer {
		f.null = &nullLayout{value: itself, valid: itself}
	}
	return declareForm(g, f)
}

// DeclareNullableConversion is [DeclareConversion] for a struct with a field Valid, which travels as null
// unless that is set. If W is a string, it has the given format, which from must check unless it is numeric.
func DeclareNullableConversion[T, W any](format Format, to func(T) (W, error), from func(W) (T, error)) error {
	g := reflect.TypeFor[T]()
	valid, ok := g.FieldByName("Valid")
	if !ok {
		return errors.New("the type has no field Valid")
	}
	f := conversionForm(to, from)
	f.format = format
	f.null = &nullLayout{value: itself, valid: valid.Index[0]}
	return declareForm(g, f)
}

func conversionForm[T, W any](to func(T) (W, error), from func(W) (T, error)) *form {
	return &form{
		name: "Convert",
		wire: reflect.TypeFor[W](),
		to: func(v reflect.Value) (reflect.Value, error) {
			value, _ := reflect.TypeAssert[T](v) // a nil interface is the zero T
			wire, err := to(value)
			if err != nil {
				return reflect.Value{}, fmt.Errorf("converting a %s: %w", v.Type(), err)
			}
			return reflect.ValueOf(&wire).Elem(), nil
		},
		from: func(wire, v reflect.Value) error {
			sent, _ := reflect.TypeAssert[W](wire)
			value, err := from(sent)
			if err != nil {
				return err
			}
			target, _ := reflect.TypeAssert[*T](v.Addr())
			*target = value
			return nil
		},
	}
}

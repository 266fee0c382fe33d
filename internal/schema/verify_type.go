package schema

import (
	"errors"
	"fmt"
	"reflect"
)

// Readable returns every reason why an input can't be decoded into t.
func (t *Type) Readable() error {
	var errs []error
	t.walkInput(func(t *Type, via *Field) {
		errs = append(errs, t.unreadable(via))
		if t.byFields == nil {
			return
		}
		if _, err := t.byFields(); err != nil {
			errs = append(errs, fieldError(via, "type %s has no UnmarshalJSON, so it is read by its fields: %w", t.Go, err))
		}
	})
	return errors.Join(errs...)
}

// Restorable returns every reason why JSON that was written from a t can't be read back into one.
// It accepts more than [Type.Readable], since a type with MarshalJSON alone is then left to the JSON library.
func (t *Type) Restorable() error {
	var errs []error
	t.Walk(func(t *Type, via *Field) {
		if t.Kind != JSON {
			errs = append(errs, t.unreadable(via))
		}
	})
	return errors.Join(errs...)
}

// unreadable returns why t can't be decoded, whatever the types inside it.
func (t *Type) unreadable(via *Field) error {
	switch {
	case t.Kind == Any && t.Go.NumMethod() > 0:
		return fieldError(via,
			"JSON can't be decoded into the interface %s; use a concrete type or any, or declare it with wiretype.Union", t.Go)
	case t.Kind == Text && t.decodesItself() && !readsText(t.Go) && !t.isPlainDecimal():
		return fieldError(via, "type %s has MarshalText but no UnmarshalText; add that, or use wiretype.Convert", t.Go)
	case t.Kind == JSON && t.decodesItself() && t.Go != numberType && !readsJSON(t.Go) && !readsText(t.Go):
		return fieldError(via, "type %s has MarshalJSON but no UnmarshalJSON; add that, or use wiretype.Convert", t.Go)
	}
	var errs []error
	for _, f := range t.Fields {
		if behindUnexportedPointer(t.Go, f.Index) {
			errs = append(errs, fieldError(f, "can't be set through a pointer to an unexported struct; embed it by value"))
		}
	}
	return errors.Join(errs...)
}

// Writable returns every reason why t can't be encoded as JSON.
func (t *Type) Writable() error {
	var errs []error
	t.Walk(func(t *Type, via *Field) {
		if t.Kind == Text && !writesText(t.Go) && !t.isPlainDecimal() && !t.isConvertedEnum() {
			errs = append(errs,
				fieldError(via, "type %s has UnmarshalText but no MarshalText; add that, or use wiretype.Convert", t.Go))
		}
	})
	return errors.Join(errs...)
}

// isPlainDecimal reports whether t is a Go string that holds a number, and so needs no methods to be a Text.
func (t *Type) isPlainDecimal() bool {
	return t.Format.Numeric() && t.Go.Kind() == reflect.String
}

func (t *Type) isConvertedEnum() bool {
	return t.Convert != nil && t.isOwnEnum()
}

func behindUnexportedPointer(g reflect.Type, index []int) bool {
	for i := range index {
		sf := g.FieldByIndex(index[:i+1])
		if !sf.IsExported() && sf.Type.Kind() == reflect.Pointer {
			return true
		}
	}
	return false
}

// Vague returns why generated code knows less about t than its author may expect, with the cure.
// It returns "" if there is no such reason. It doesn't look at the types inside t.
func (t *Type) Vague() string {
	g := t.Go
	method, hasValues := reflect.PointerTo(g).MethodByName("Values")
	_, scalar := scalarKind(g)
	switch {
	case t.Enum != nil:
		return ""
	case hasValues && !listsValues(method, g) && (scalar || t.Kind == Text):
		return fmt.Sprintf("%[1]s has a Values method that is ignored; give it the signature func() []%[2]s, "+
			"or declare wiretype.Enum", g, g.Name())
	case t.Kind == Any && g.NumMethod() > 0:
		return fmt.Sprintf("the interface %[1]s may hold anything; declare its cases with wiretype.Union[%[1]s]", g)
	case t.Kind != JSON || t.Wire != nil || g == rawMessageType:
		return ""
	}

	cure := fmt.Sprintf("wiretype.As[%s, W]() with the type W that it writes, or wiretype.Convert", g)
	switch {
	case g.PkgPath() == "github.com/jackc/pgx/v5/pgtype":
		cure = "pgxtypes.Register(), or wiretype.Convert if that doesn't cover the type"
	case sqlNullForm(g) != nil:
		cure = "wiretype.SQLNulls()"
	case hasMethod(g, "Sign") && hasMethod(g, "Cmp") && writesText(g):
		cure = fmt.Sprintf("wiretype.Decimal[%s]()", g)
	}
	return fmt.Sprintf("%s writes its own JSON, whose type is unknown; declare %s", g, cure)
}

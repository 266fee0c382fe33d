package schema

import (
	"reflect"
	"slices"
)

// applyForm models a type by its declaration.
func (a *analysis) applyForm(t *Type, f *form, via *Field) {
	switch {
	case f.cases != nil:
		a.union(t, f, via)
	case f.null != nil && f.to == nil:
		t.Kind = Pointer
		t.null = f.null
		t.Elem = a.typeOf(t.Go.Field(f.null.value).Type, via)
	case f.null != nil:
		t.Kind = Pointer
		t.null = f.null
		t.Elem = a.add(&Type{Go: t.Go, Convert: f.conversion(t.Go, a.convertedTo(f, via))}, via)
	case f.to != nil:
		t.Convert = f.conversion(t.Go, a.convertedTo(f, via))
	case f.format.Numeric():
		t.Kind = Text
		t.Format = f.format
	case f.wire == stringType && !writesJSON(t.Go) && !readsJSON(t.Go):
		t.Kind = Text
	default:
		a.marshalsItself(t, f.wire, via)
	}
}

func (f *form) conversion(g reflect.Type, wire *Type) *Conversion {
	return &Conversion{Go: g, Wire: wire, to: f.to, from: f.from}
}

// convertedTo models the type that a conversion leads to.
func (a *analysis) convertedTo(f *form, via *Field) *Type {
	switch {
	case f.format == "":
		return a.typeOf(f.wire, via)
	case f.format.Numeric():
		return a.add(&Type{Go: f.wire, Kind: Text, Format: f.format}, via)
	default:
		return a.add(&Type{Go: f.wire, Kind: String, Format: f.format}, via)
	}
}

func (a *analysis) union(t *Type, f *form, via *Field) {
	t.Kind = Union
	t.Tag = f.tag
	t.unionDetails = unionDetails{
		tagKey:    keyLiteral(f.tag),
		foldedTag: Fold(f.tag),
		otherCase: f.otherCase,
		hold:      f.hold,
	}
	for _, c := range f.cases {
		content := pointee(c.Go)
		if form := declared(content, a.use).form; form != nil {
			a.fail(via, "case %s of union %s is declared by %s, so it has no place for the tag; make it a field of a struct",
				c.Go, t.Go, form.name)
			continue
		}
		t.Cases = append(t.Cases, &Case{
			Tag:     c.Tag,
			Go:      c.Go,
			Type:    a.typeOf(content, via),
			union:   t,
			opening: "{" + t.tagKey.text + string(AppendString(nil, c.Tag)),
		})
	}
}

// lowerAll gives each converted type the shape of the type that it travels as.
func (a *analysis) lowerAll() {
	for _, t := range a.types {
		if !hasContent(t) {
			a.fail(a.via[t], "type %s leads to nothing but pointers and conversions; let it end in a plain type", t.Go)
			return
		}
		for _, c := range t.Cases {
			if c.Type.Kind != Struct {
				a.fail(a.via[t], "case %s of union %s has no fields in JSON; use a struct of your own", c.Go, t.Go)
			}
		}
	}
	lowered := map[*Type]bool{}
	for _, t := range a.types {
		a.lower(t, lowered)
	}
}

// hasContent reports whether taking the wrappers off t ever ends.
func hasContent(t *Type) bool {
	var outer []*Type
	for !slices.Contains(outer, t) {
		outer = append(outer, t)
		switch {
		case t.Convert != nil:
			t = t.Convert.Wire
		case t.wraps():
			t = t.Elem
		default:
			return true
		}
	}
	return false
}

func (a *analysis) lower(t *Type, lowered map[*Type]bool) {
	_, ours := a.via[t]
	if t.Convert == nil || !ours || lowered[t] {
		return
	}
	lowered[t] = true
	conversion := t.Convert
	a.lower(conversion.Wire, lowered)

	if t.Enum != nil {
		// An enum keeps its own name and values, as one with a WireType method does.
		t.Kind = JSON
		t.Wire = conversion.Wire
		if a.byGo[t.Go] != t { // as a map's key it is always a string
			t.Kind = Text
			t.Wire = nil
		}
		return
	}
	*t = *conversion.Wire
	t.Convert = conversion
}

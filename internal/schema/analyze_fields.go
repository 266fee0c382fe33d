package schema

import (
	"reflect"
	"slices"
	"strings"
)

// A candidate is a field that may yet be hidden by another of its name.
type candidate struct {
	reflect.StructField
	owner      reflect.Type
	name       string
	tagged     bool
	viaPointer bool
}

// findFields fills in t's fields, flattening embedded structs by encoding/json's rules.
func (a *analysis) findFields(t *Type) {
	all := candidates(t.Go, nil, false, nil)
	rivals := map[string][]candidate{}
	for _, c := range all {
		rivals[c.name] = append(rivals[c.name], c)
	}
	t.byName = map[string]int{}
	t.byFold = map[string]int{}
	for _, c := range all {
		if !a.wins(c, rivals[c.name]) {
			continue
		}
		t.byName[c.name] = len(t.Fields)
		t.byFold[Fold(c.name)] = len(t.Fields)
		t.Fields = append(t.Fields, a.field(c))
	}
}

// candidates lists the fields of g, which lies at index inside the structs outer.
func candidates(g reflect.Type, index []int, viaPointer bool, outer []reflect.Type) []candidate {
	if slices.Contains(outer, g) {
		return nil
	}
	var all []candidate
	for sf := range g.Fields() {
		tag := sf.Tag.Get("json")
		inner := pointee(sf.Type)
		embedsStruct := sf.Anonymous && inner.Kind() == reflect.Struct
		if tag == "-" || !sf.IsExported() && !embedsStruct {
			continue
		}
		sf.Index = slices.Concat(index, sf.Index)
		name, _, _ := strings.Cut(tag, ",")
		if name == "" && embedsStruct {
			all = append(all, candidates(inner, sf.Index, viaPointer || inner != sf.Type, append(outer, g))...)
			continue
		}
		c := candidate{StructField: sf, owner: g, name: name, tagged: name != "", viaPointer: viaPointer}
		if !c.tagged {
			c.name = sf.Name
		}
		all = append(all, c)
	}
	return all
}

// wins reports whether c hides its rivals: the shallowest field does, then a tagged one, and a tie hides all.
func (a *analysis) wins(c candidate, rivals []candidate) bool {
	for _, r := range rivals {
		switch {
		case slices.Equal(r.Index, c.Index), len(r.Index) > len(c.Index):
		case len(r.Index) < len(c.Index), r.tagged && !c.tagged:
			return false
		case r.tagged == c.tagged:
			if len(c.Index) == 1 && c.Index[0] < r.Index[0] {
				a.fail(nil, "fields %s and %s of %s are both named %q in JSON; rename one",
					c.Name, r.Name, c.owner, c.name)
			}
			return false
		}
	}
	return true
}

func (a *analysis) field(c candidate) *Field {
	f := &Field{
		Name:       c.name,
		GoName:     c.Name,
		Owner:      c.owner,
		Index:      c.Index,
		Tag:        c.Tag,
		OmitEmpty:  hasOption(c.Tag, "omitempty"),
		OmitZero:   hasOption(c.Tag, "omitzero"),
		ViaPointer: c.viaPointer,
		key:        keyLiteral(c.name),
		position:   c.Index[0],
		hasIsZero:  c.Type.Implements(reflect.TypeFor[zeroer]()) || implements[zeroer](c.Type),
	}
	a.fields = append(a.fields, f)
	f.Type = a.typeOf(c.Type, f)
	return f
}

func hasOption(tag reflect.StructTag, option string) bool {
	return slices.Contains(strings.Split(tag.Get("json"), ",")[1:], option)
}

// settleFields works out what depends on the fields' types.
func (a *analysis) settleFields() {
	for _, f := range a.fields {
		a.settle(f)
	}
	for _, t := range a.types {
		t.files = nil // a converted type may have copied them
		for _, f := range t.Fields {
			if f.file {
				t.files = append(t.files, f)
			}
		}
	}
}

func (a *analysis) settle(f *Field) {
	if hasOption(f.Tag, "string") {
		f.Type = a.quoted(f.Type, f)
	}
	t := f.Type
	f.Rules = parseRules(f.Tag.Get("validate"), t)
	f.direct = len(f.Index) == 1 && !f.OmitEmpty && !f.OmitZero && t.Kind != Optional
	f.file = isFileField(t)

	_, hasDefault := f.Tag.Lookup("default")
	optional := t.wraps() || t.Kind == None || f.OmitEmpty || f.OmitZero || f.ViaPointer ||
		f.Rules.OmitEmpty || f.Rules.conditional
	if f.file && t.Kind == Slice {
		// A form can't hold an empty list, so a missing one stands for that.
		optional = optional || f.Rules.allowsNoElements()
	}
	f.Required = !hasDefault && (f.Rules.Required || !optional)
}

// quoted applies the ",string" option, which only scalars heed.
func (a *analysis) quoted(t *Type, via *Field) *Type {
	if !t.content().heedsQuoting() {
		return t
	}
	q := *t
	switch {
	case t.Convert != nil:
		conversion := *t.Convert
		conversion.Wire = a.quoted(conversion.Wire, via)
		if t.isOwnEnum() {
			q.Wire = conversion.Wire
		} else {
			q = *conversion.Wire
		}
		q.Convert = &conversion
	case t.wraps():
		q.Elem = a.quoted(t.Elem, via)
	case t.Go == numberType:
		q.Quoted = true
		q.Wire = a.quoted(t.Wire, via)
	default:
		q.Quoted = true
	}
	if q.isOwnEnum() {
		q.Enum = slices.Clone(q.Enum) // its values are spelled differently
	}
	return a.add(&q, via)
}

func (t *Type) heedsQuoting() bool {
	switch t.Kind {
	case Bool, Int, Uint, Float, String:
		return t.Format == ""
	case JSON:
		return t.Go == numberType
	case None, Bytes, Time, Text, Any, Slice, Array, Map, Struct, Pointer, Optional, Union, File:
	}
	return false
}

// isString reports whether the values of t are JSON strings.
func (t *Type) isString() bool {
	switch t.Kind {
	case String, Bytes, Time, Text:
		return true
	case None, Bool, Int, Uint, Float, JSON, Any, Slice, Array, Map, Struct, Pointer, Optional, Union, File:
	}
	return t.Quoted
}

// isScalar reports whether the values of t are JSON strings, numbers or booleans.
func (t *Type) isScalar() bool {
	return t.isString() || t.heedsQuoting()
}

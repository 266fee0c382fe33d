package schema

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A candidate is a field that may yet be hidden by another of its name.
type candidate struct {
	reflect.StructField
	owner      reflect.Type
	name       string
	options    []string
	tagged     bool
	viaPointer bool
}

// fields fills in t's fields, flattening embedded structs by encoding/json's rules.
func (a *analysis) fields(t *Type) {
	all := candidates(t.Go, nil, false, nil)
	rivals := map[string][]candidate{}
	for _, c := range all {
		rivals[c.name] = append(rivals[c.name], c)
	}
	t.byName, t.byFold = map[string]int{}, map[string]int{}
	for _, c := range all {
		if !a.wins(c, rivals[c.name]) {
			continue
		}
		t.byName[c.name] = len(t.Fields)
		t.byFold[string(fold(nil, []byte(c.name), false))] = len(t.Fields)
		t.Fields = append(t.Fields, a.field(c))
	}
}

func candidates(g reflect.Type, index []int, viaPointer bool, outer []reflect.Type) []candidate {
	if slices.Contains(outer, g) {
		return nil
	}
	var all []candidate
	for sf := range g.Fields() {
		tag := sf.Tag.Get("json")
		inner := sf.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		embedsStruct := sf.Anonymous && inner.Kind() == reflect.Struct
		if tag == "-" || !sf.IsExported() && !embedsStruct {
			continue
		}
		sf.Index = slices.Concat(index, sf.Index)
		name, options, _ := strings.Cut(tag, ",")
		if name == "" && embedsStruct {
			all = append(all, candidates(inner, sf.Index, viaPointer || inner != sf.Type, append(outer, g))...)
			continue
		}
		c := candidate{sf, g, name, strings.Split(options, ","), name != "", viaPointer}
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
				a.fail(nil, "fields %s and %s of %s are both named %q in JSON; rename one", c.Name, r.Name, c.owner, c.name)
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
		OmitEmpty:  slices.Contains(c.options, "omitempty"),
		OmitZero:   slices.Contains(c.options, "omitzero"),
		ViaPointer: c.viaPointer,
		key:        string(AppendString(nil, c.name)) + ":",
		hasIsZero:  c.Type.Implements(reflect.TypeFor[zeroer]()) || implements[zeroer](c.Type),
	}
	f.Type = a.typeOf(c.Type, f)
	if slices.Contains(c.options, "string") {
		f.Type = a.quoted(f.Type, f)
	}
	f.Rules = parseRules(c.Tag.Get("validate"), c.Type)
	f.onlyBounds = f.Rules.onlyBounds(c.Type)
	if baseType(c.Type).Kind() == reflect.Slice {
		f.tooMany = f.Rules.tooMany()
	}

	text, hasDefault := c.Tag.Lookup("default")
	if hasDefault {
		a.later = append(a.later, func() { a.setDefault(f, text) })
	}
	kind := f.Type.Kind
	optional := kind == Pointer || kind == Optional || kind == None ||
		f.OmitEmpty || f.OmitZero || f.ViaPointer || f.Rules.OmitEmpty || f.Rules.conditional
	f.direct = len(f.Index) == 1 && !f.OmitEmpty && !f.OmitZero && !isOptional(c.Type)
	f.Required = !hasDefault && (f.Rules.Required || !optional)
	return f
}

// quoted applies the ",string" option, which only scalars heed.
func (a *analysis) quoted(t *Type, via *Field) *Type {
	q := *t
	switch t.Kind {
	case Pointer, Optional:
		if t.Elem == nil { // still being built, so it holds a struct
			return t
		}
		q.Elem = a.quoted(t.Elem, via)
	case Bool, Int, Uint, Float, String:
		q.Quoted = true
		q.Enum = slices.Clone(t.Enum)
		a.spellEnum(&q, via)
	default:
		return t
	}
	return &q
}

// setDefault reads a default tag: bare text for what is a string on the wire, else JSON.
func (a *analysis) setDefault(f *Field, text string) {
	base := f.Type.Base()
	if base.Wire != nil {
		base = base.Wire
	}
	if d, err := time.ParseDuration(text); err == nil && base.Go == durationType {
		text = strconv.FormatInt(int64(d), 10)
	}
	data := []byte(text)
	if base.Quoted || base.Kind == String || base.Kind == Bytes || base.Kind == Time || base.Kind == Text {
		data = AppendString(nil, text)
	}
	v := reflect.New(f.Type.Go).Elem()
	if err := (Decoder{}).Decode(data, f.Type, v); err != nil {
		a.fail(f, "default %q doesn't fit type %s: %w", text, f.Type.Go, err)
		return
	}
	f.Default = data
	if _, ok := scalarKind(f.Type.Go); ok {
		f.defaultValue = v
	}
}

// fold appends name without its letter case, '_' and '-', and if lenient without spaces.
func fold(dst, name []byte, lenient bool) []byte {
	for _, r := range string(name) {
		if r != '_' && r != '-' && (r != ' ' || !lenient) {
			dst = append(dst, string(unicode.ToLower(r))...)
		}
	}
	return dst
}

// Fold returns name without its letter case, '_' and '-'. Names that fold alike differ only in style.
func Fold(name string) string {
	return string(fold(nil, []byte(name), false))
}

// Alike reports whether a decoder in this mode takes member for some spelling of name.
func (m Mode) Alike(member []byte, name string) bool {
	return string(member) == name || string(fold(nil, member, m == Lenient)) == Fold(name)
}

package schema

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Verify returns every reason why t can't be an input: a type that can't be
// decoded, or a rule that would panic or silently do nothing.
func (v *Validator) Verify(t *Type) error {
	if err, ok := v.verified[t]; ok {
		return err
	}
	errs := []error{t.Readable()}
	t.Walk(func(t *Type, via *Field) {
		if t.Kind == Optional { // so that cross-field rules see the value
			v.validate.RegisterCustomTypeFunc(optionalContent, reflect.Zero(t.Go).Interface())
		}
		if (t.Kind == JSON || t.Kind == Text) && hasRules(t.Go, t.Wire == nil, map[reflect.Type]bool{}) {
			errs = append(errs, fieldError(via,
				"type %s decodes itself, so the validate tags inside it would never run; check them as it unmarshals", t.Go))
		}
		if t.Kind == Struct {
			errs = append(errs, verifyEmbedded(t.Go))
		}
		for _, f := range t.Fields {
			for _, err := range v.verifyField(f, t) {
				errs = append(errs, fieldError(f, "%w", err))
			}
		}
	})
	v.verified[t] = errors.Join(errs...)
	return v.verified[t]
}

// Readable returns every reason why JSON can't be decoded into t.
func (t *Type) Readable() error {
	var errs []error
	t.Walk(func(t *Type, via *Field) {
		switch {
		case t.Kind == Any && t.Go.NumMethod() > 0:
			errs = append(errs, fieldError(via, "JSON can't be decoded into the interface %s; use a concrete type or any", t.Go))
		case t.Kind == Text && !readsText(t.Go):
			errs = append(errs, fieldError(via, "type %s has MarshalText but no UnmarshalText", t.Go))
		case t.Kind == JSON && t.Go != numberType && !readsJSON(t.Go) && !readsText(t.Go):
			errs = append(errs, fieldError(via, "type %s has MarshalJSON but no UnmarshalJSON", t.Go))
		}
		for _, f := range t.Fields {
			if behindUnexportedPointer(t.Go, f.Index) {
				errs = append(errs, fieldError(f, "can't be set through a pointer to an unexported struct; embed it by value"))
			}
		}
	})
	return errors.Join(errs...)
}

// Writable returns every reason why t can't be encoded as JSON.
func (t *Type) Writable() error {
	var errs []error
	t.Walk(func(t *Type, via *Field) {
		if t.Kind == Text && !writesText(t.Go) {
			errs = append(errs, fieldError(via, "type %s has UnmarshalText but no MarshalText", t.Go))
		}
	})
	return errors.Join(errs...)
}

func behindUnexportedPointer(g reflect.Type, index []int) bool {
	for i := range index {
		if sf := g.FieldByIndex(index[:i+1]); !sf.IsExported() && sf.Type.Kind() == reflect.Pointer {
			return true
		}
	}
	return false
}

// hasRules reports whether g has validate tags, or if deep whether anything inside it has.
func hasRules(g reflect.Type, deep bool, seen map[reflect.Type]bool) bool {
	if seen[g] {
		return false
	}
	seen[g] = true
	switch g.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return deep && hasRules(g.Elem(), deep, seen)
	case reflect.Struct:
		for sf := range g.Fields() {
			onWire := (sf.IsExported() || sf.Anonymous) && sf.Tag.Get("json") != "-"
			if sf.Tag.Get("validate") != "" || deep && onWire && hasRules(sf.Type, deep, seen) {
				return true
			}
		}
	}
	return false
}

// verifyEmbedded refuses rules on a struct that is flattened into g, and so is no value on the wire.
func verifyEmbedded(g reflect.Type) error {
	var errs []error
	for _, sf := range reflect.VisibleFields(g) {
		name, _, _ := strings.Cut(sf.Tag.Get("json"), ",")
		if !sf.Anonymous || name != "" || baseType(sf.Type).Kind() != reflect.Struct {
			continue
		}
		rules := parseRules(sf.Tag.Get("validate"), sf.Type)
		if rules.List != nil || rules.Required && sf.Type.Kind() == reflect.Pointer {
			errs = append(errs, fieldError(&Field{Owner: g, GoName: sf.Name},
				"the rules of an embedded struct would never run; put them on its fields, or give it a JSON name"))
		}
	}
	return errors.Join(errs...)
}

// optionalContent returns a pointer, so that validator doesn't take a zero value for a missing one.
func optionalContent(v reflect.Value) any {
	if !v.Field(optionalSet).Bool() || v.Field(optionalNull).Bool() {
		return nil
	}
	return addressOf(v.Field(optionalValue)).Interface()
}

func (v *Validator) verifyField(f *Field, in *Type) []error {
	if f.Rules.err != nil {
		return []error{f.Rules.err}
	}
	s := scope{f, in, reflect.New(in.Go).Elem()}
	if errs := v.verifyRules(&f.Rules, f.Type, s); errs != nil || f.Default == nil {
		return errs
	}

	// A default that breaks a rule would blame every caller who leaves the field out.
	if slices.ContainsFunc(f.Rules.List, func(r Rule) bool { return r.forbidsPresence() }) {
		return []error{fmt.Errorf("default %s keeps the field from being left out, as its excluded_… rule demands; remove one", f.Default)}
	}
	alone := f.Rules
	alone.List = slices.DeleteFunc(slices.Clone(alone.List), func(r Rule) bool { return r.bound == nil && messages[r.Name] == "" })
	c := Checker{Validator: v}
	value := reflect.New(f.Type.Go).Elem()
	f.fillDefault(value)
	c.checkRules(&alone, f.Type, value, s)
	if err := c.Err(); err != nil {
		return []error{fmt.Errorf("default %s breaks its own rules: %w", f.Default, err)}
	}
	return nil
}

func (v *Validator) verifyRules(rules *Rules, t *Type, s scope) []error {
	if rules == nil {
		return nil
	}
	t = t.Base()
	var errs []error
	for _, rule := range rules.List {
		for tag := range strings.SplitSeq(rule.tag, "|") {
			if err := v.verifyRule(new(parseRule(tag, t.Go)), t, s); err != nil {
				errs = append(errs, err)
			}
		}
	}
	if (rules.Elem != nil || rules.Keys != nil) && t.Elem == nil {
		return append(errs, fmt.Errorf(`validate rule "dive" can't reach inside %s, which has no elements in JSON`, t.Go))
	}
	return slices.Concat(errs, v.verifyRules(rules.Keys, t.Key, s), v.verifyRules(rules.Elem, t.Elem, s))
}

func (v *Validator) suggest(name string) string {
	names := slices.Concat(
		[]string{"required", "omitempty", "dive", "min", "max", "len", "gt", "gte", "lt", "lte", "oneof"},
		slices.Sorted(maps.Keys(v.custom)), slices.Sorted(maps.Keys(messages)), slices.Sorted(maps.Keys(relations)))
	nearest := slices.MinFunc(names, func(a, b string) int { return distance(name, a) - distance(name, b) })
	if distance(name, nearest) > 2 {
		return "add it with router.WithRule"
	}
	return fmt.Sprintf("did you mean %q?", nearest)
}

// distance counts the edits that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal, row[j+1] = row[j+1], min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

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
		if (t.Kind == JSON || t.Kind == Text) && hasRules(t.Go) {
			errs = append(errs, fieldError(via,
				"type %s decodes itself, so the validate tags inside it would never run; check them as it unmarshals", t.Go))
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

func hasRules(g reflect.Type) bool {
	if g.Kind() == reflect.Struct {
		for sf := range g.Fields() {
			if sf.Tag.Get("validate") != "" {
				return true
			}
		}
	}
	return false
}

func optionalContent(v reflect.Value) any {
	if !v.Field(optionalSet).Bool() || v.Field(optionalNull).Bool() {
		return nil
	}
	return v.Field(optionalValue).Interface()
}

func (v *Validator) verifyField(f *Field, in *Type) []error {
	if f.Rules.err != nil {
		return []error{f.Rules.err}
	}
	parent := reflect.New(in.Go).Elem()
	if errs := v.verifyRules(&f.Rules, f.Type, f.Owner, parent); errs != nil || f.Default == nil {
		return errs
	}

	// A default that breaks a rule would blame every caller who leaves the field out.
	alone := f.Rules
	alone.List = slices.DeleteFunc(slices.Clone(alone.List), func(r Rule) bool { return r.bound == nil && messages[r.Name] == "" })
	c := Checker{Validator: v}
	value := reflect.New(f.Type.Go).Elem()
	f.fillDefault(value)
	c.checkRules(&alone, f.Type, value, scope{f, in, parent})
	if err := c.Err(); err != nil {
		return []error{fmt.Errorf("default %s breaks its own rules: %w", f.Default, err)}
	}
	return nil
}

func (v *Validator) verifyRules(rules *Rules, t *Type, owner reflect.Type, parent reflect.Value) []error {
	if rules == nil {
		return nil
	}
	t = t.Base()
	var errs []error
	for _, rule := range rules.List {
		for tag := range strings.SplitSeq(rule.tag, "|") {
			name, param, _ := strings.Cut(tag, "=")
			if err := v.verifyRule(&Rule{Name: name, Param: param, tag: tag}, t, owner, parent); err != nil {
				errs = append(errs, err)
			}
		}
	}
	if (rules.Elem != nil || rules.Keys != nil) && t.Elem == nil {
		return append(errs, fmt.Errorf(`validate rule "dive" can't reach inside %s, which has no elements in JSON`, t.Go))
	}
	return slices.Concat(errs, v.verifyRules(rules.Keys, t.Key, owner, parent), v.verifyRules(rules.Elem, t.Elem, owner, parent))
}

func (v *Validator) verifyRule(rule *Rule, t *Type, owner reflect.Type, parent reflect.Value) (err error) {
	for _, name := range rule.otherFields() {
		if !hasField(owner, name) {
			return fmt.Errorf("validate rule %q names the field %q, which %s doesn't have; use its Go name", rule.tag, name, owner)
		}
	}
	defer func() {
		switch p := recover(); {
		case p == nil:
		case strings.HasPrefix(fmt.Sprint(p), "Undefined validation function"):
			err = fmt.Errorf("unknown validate rule %q; %s", rule.Name, v.suggest(rule.Name))
		default:
			err = fmt.Errorf("validate rule %q doesn't fit type %s: %v", rule.tag, t.Go, p)
		}
	}()
	if rule.otherFields() != nil {
		parent = reflect.New(owner).Elem()
	}
	v.passes(rule, reflect.New(t.Go).Elem(), parent)

	_, custom := v.custom[rule.Name]
	if t.Kind == Any && !custom && !rule.demandsPresence() && !strings.HasPrefix(rule.Name, "excluded_") {
		return fmt.Errorf("validate rule %q can't apply to any, whose type the caller picks; use a concrete type", rule.tag)
	}
	return nil
}

// hasField reports whether a path such as "Inner.Name" names a field of g.
func hasField(g reflect.Type, path string) bool {
	for name := range strings.SplitSeq(path, ".") {
		name, _, indexed := strings.Cut(name, "[")
		if g = baseType(g); g.Kind() != reflect.Struct {
			return false
		}
		sf, ok := g.FieldByName(name)
		if !ok || indexed {
			return ok
		}
		g = sf.Type
	}
	return true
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

package schema

import (
	"errors"
	"fmt"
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
	t.walkInput(func(t *Type, _ *Field) {
		if t.Kind == Optional || t.null != nil || t.Convert != nil {
			v.seeThrough(t)
		}
	})

	errs := []error{t.Readable()}
	seen := map[*Field]bool{} // a converted struct shares its fields with the struct that it travels as
	t.walkInput(func(t *Type, via *Field) {
		if t.decodesItself() && hasRules(t.Go, t.Wire == nil, map[reflect.Type]bool{}) {
			errs = append(errs, fieldError(via,
				"type %s decodes itself, so the validate tags inside it would never run; check them as it unmarshals", t.Go))
		}
		if t.Kind == Struct {
			errs = append(errs, verifyEmbedded(t.Go))
		}
		for _, f := range t.Fields {
			if seen[f] {
				continue
			}
			seen[f] = true
			for _, err := range v.verifyField(f, t) {
				errs = append(errs, fieldError(f, "%w", err))
			}
		}
	})
	v.verified[t] = errors.Join(errs...)
	return v.verified[t]
}

// decodesItself reports whether an input is read by a method of t.Go.
func (t *Type) decodesItself() bool {
	return (t.Kind == JSON || t.Kind == Text) && t.byFields == nil && !t.isConvertedEnum()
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
		if !sf.Anonymous || name != "" || pointee(sf.Type).Kind() != reflect.Struct {
			continue
		}
		rules := parseRules(sf.Tag.Get("validate"), &Type{Go: pointee(sf.Type), Kind: Struct})
		if rules.List != nil || rules.Required && sf.Type.Kind() == reflect.Pointer {
			errs = append(errs, fieldError(&Field{Owner: g, GoName: sf.Name},
				"the rules of an embedded struct would never run; put them on its fields, or give it a JSON name"))
		}
	}
	return errors.Join(errs...)
}

func (v *Validator) verifyField(f *Field, in *Type) []error {
	if f.Rules.err != nil {
		return []error{f.Rules.err}
	}
	s := scope{field: f, in: in, value: reflect.New(in.Go).Elem()}
	if errs := v.verifyRules(&f.Rules, s); errs != nil || f.Default == nil {
		return errs
	}
	if err := v.verifyDefault(f, s); err != nil {
		return []error{err}
	}
	return nil
}

// verifyDefault refuses a default that breaks a rule, which would blame every caller who leaves the field out.
func (v *Validator) verifyDefault(f *Field, s scope) error {
	if slices.ContainsFunc(f.Rules.List, func(r Rule) bool { return r.forbidsPresence() }) {
		return fmt.Errorf("default %s keeps the field from being left out, as its excluded_… rule demands; remove one",
			f.Default)
	}
	// Only the rules that look at nothing but the value can be tried.
	alone := f.Rules
	alone.List = slices.DeleteFunc(slices.Clone(alone.List), func(r Rule) bool {
		return r.bound == nil && messages[r.Name] == ""
	})
	c := Checker{Validator: v, path: []step{{index: member, rules: &alone}}}
	value := f.Type.New()
	if c.decodePart(f.Default, f.Type, value) {
		c.checkRules(&alone, f.Type, value, s)
	}
	if err := c.Err(); err != nil {
		return fmt.Errorf("default %s breaks its own rules: %w; change one of them", f.Default, err)
	}
	return nil
}

func (v *Validator) verifyRules(rules *Rules, s scope) []error {
	if rules == nil {
		return nil
	}
	var errs []error
	for i := range rules.List {
		whole := &rules.List[i]
		for tag := range strings.SplitSeq(whole.tag, "|") {
			rule := parseRule(tag, rules.on, rules.standIn)
			rule.byAddress = whole.byAddress
			if tag != whole.tag {
				rule.isAlternative = true
				rule.OnText = v.readsText(whole)
				if rule.bound != nil && rule.bound.decimal != nil {
					rule.bound = nil // validator runs alternatives, and it can't compare decimals
				}
			}
			if err := v.verifyRule(&rule, rules, s); err != nil {
				errs = append(errs, err)
			}
		}
	}
	return slices.Concat(errs, v.verifyRules(rules.Keys, s), v.verifyRules(rules.Elem, s))
}

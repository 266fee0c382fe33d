package schema

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"
)

// verifyRule returns why a rule without alternatives would panic on some value, or give one answer for all.
func (v *Validator) verifyRule(rule *Rule, among *Rules, s scope) error {
	t := among.on
	if slices.Contains([]string{"", "omitempty", "omitnil", "omitzero", "dive"}, rule.tag) {
		return fmt.Errorf(`validate rule %q can't be an alternative; set it apart with "," instead of "|"`, rule.tag)
	}
	others := make([]reflect.Type, len(rule.others))
	for i, name := range rule.others {
		var err error
		others[i], err = fieldType(s.field.Owner, name)
		if err != nil {
			return fmt.Errorf("validate rule %q names the field %q, %w", rule.tag, name, err)
		}
	}
	if t.Format.Numeric() && newDecimalBound(rule.Name) != nil && !v.IsCustom(rule.Name) {
		if rule.bound == nil {
			return fmt.Errorf("validate rule %q can't apply to a decimal; "+
				`use min, max, gt, gte, lt, lte, eq or ne with a number, and without "|"`, rule.tag)
		}
		return nil
	}
	if err := v.try(rule, t, s); err != nil || v.IsCustom(rule.Name) {
		return err
	}

	var err error
	switch {
	case rule.demandsPresence() || rule.forbidsPresence():
		err = verifyCondition(rule, others)
	case t.Kind == Any:
		err = errors.New("can't apply to any, whose type the caller picks; use a concrete type")
	case t.Kind == Union && rule.Name != "validateFn":
		err = errors.New("can't apply to a union; put rules on the fields of its cases")
	case t.Format != "" && (len(others) > 0 || newBound(rule.Name) != nil):
		err = v.verifyFormatRule(rule, t, s.in)
	case among.standIn, rule.OnText:
	case len(others) > 0:
		err = verifyComparison(t, others[0])
	case rule.Name == "unique":
		err = verifyUnique(rule, t)
	case t.Go.Kind() != reflect.String && needsString(rule.Name, t.Go):
		cure := "remove it, or add one of your own with router.WithRule"
		if t.Elem != nil {
			cure = `put "dive" before it to check the elements`
		}
		err = fmt.Errorf("is for strings, not %s; %s", t.Go, cure)
	}
	if err != nil {
		return fmt.Errorf("validate rule %q %w", rule.tag, err)
	}
	return nil
}

// try runs the rule on a zero value.
func (v *Validator) try(rule *Rule, t *Type, s scope) (err error) {
	defer func() {
		p := recover()
		switch {
		case p == nil:
		case strings.HasPrefix(fmt.Sprint(p), "Undefined validation function"):
			err = fmt.Errorf("unknown validate rule %q; %s", rule.Name, v.suggest(rule.Name))
		default:
			err = fmt.Errorf("validate rule %q doesn't fit type %s: %v; %s", rule.tag, t.Go, p, cureForMisfit(rule, t))
		}
	}()
	if v.readsText(rule) {
		v.passes(rule, reflect.ValueOf(""), s.parent())
	} else {
		v.passes(rule, t.New(), s.parent())
	}
	return nil
}

func cureForMisfit(rule *Rule, t *Type) string {
	_, scalar := scalarKind(t.Go)
	switch {
	case newBound(rule.Name) == nil || scalar:
	case t.Kind == File:
		return `for a file's size, write for example "maxsize=5MB"`
	case t.decodesItself():
		return fmt.Sprintf("if it is a number, declare wiretype.Decimal[%s](), "+
			"or else use wiretype.Convert to give it a plain type", t.Go)
	case sqlNullForm(t.Go) != nil:
		return "declare wiretype.SQLNulls(), so that the rule applies to the value"
	}
	return "correct the rule, or add one of your own with router.WithRule"
}

// standsIn reports whether validator checks some other value in place of g's.
func standsIn(g reflect.Type) bool { return implements[validator.Valuer](g) }

// fieldType returns the base type of g's field at a path such as "Inner.Name", or nil if only a value can tell.
func fieldType(g reflect.Type, path string) (reflect.Type, error) {
	for name := range strings.SplitSeq(path, ".") {
		name, _, indexed := strings.Cut(name, "[")
		if g.Kind() != reflect.Struct {
			return nil, fmt.Errorf("but %s has no fields", g)
		}
		sf, ok := g.FieldByName(name)
		switch {
		case !ok:
			return nil, fmt.Errorf("which %s doesn't have; use its Go name", g)
		case !sf.IsExported() && !sf.Anonymous || sf.Tag.Get("json") == "-":
			return nil, errors.New("which no caller can send; check that in the handler")
		}
		g = contentType(sf.Type)
		if indexed || standsIn(g) {
			return nil, nil //nolint:nilnil // as documented
		}
	}
	return g, nil
}

// contentType returns g without its wrappers, declared ones too.
func contentType(g reflect.Type) reflect.Type {
	if t, err := Of(g); err == nil {
		return t.content().Go
	}
	return baseType(g)
}

// verifyCondition checks the values in a rule such as required_if.
// Validator parses them only when it gets to them.
func verifyCondition(rule *Rule, others []reflect.Type) error {
	words := rule.Values()
	if len(words) == 0 {
		return errors.New("names no field")
	}
	if len(words) == len(others) { // a rule such as required_with, which has no values
		return nil
	}
	for i, g := range others {
		if 2*i+1 >= len(words) {
			return errors.New("needs a value after each field")
		}
		if value := words[2*i+1]; g != nil && !canEqual(g, value) {
			return fmt.Errorf("can't compare %s, of type %s, with %q", words[2*i], g, value)
		}
	}
	return nil
}

func canEqual(g reflect.Type, value string) bool {
	switch kind := g.Kind(); {
	case kind == reflect.String:
		return true
	case kind == reflect.Bool:
		return value == "true" || value == "false" || value == "nil"
	case value == "nil":
		return kind == reflect.Slice || kind == reflect.Map || kind == reflect.Struct
	case g == durationType:
		g = reflect.TypeFor[int64]() // validator reads no units here
	}
	return parseBound("len", value, g) != nil
}

// verifyComparison checks a rule such as eqfield.
// Validator finds all structs but times equal, and so all arrays of one length.
func verifyComparison(t *Type, other reflect.Type) error {
	switch kind := t.Go.Kind(); {
	case other != nil && other.Kind() != kind:
		return fmt.Errorf("can't compare %s with %s; give the fields one type", t.Go, other)
	case kind == reflect.Array, kind == reflect.Struct && !t.Go.ConvertibleTo(timeType):
		return fmt.Errorf("can't compare values of type %s; check that in the handler", t.Go)
	}
	return nil
}

// verifyUnique checks what validator will use as the keys of a map.
func verifyUnique(rule *Rule, t *Type) error {
	if t.Elem == nil {
		return nil
	}
	g := t.Elem.Holder()
	if rule.Param != "" {
		if t.Kind == Map || pointee(g).Kind() != reflect.Struct {
			return errors.New("can name a field only for a slice of structs")
		}
		sf, ok := pointee(g).FieldByName(rule.Param)
		if !ok || !sf.IsExported() {
			return fmt.Errorf("names a field that %s doesn't have; use its Go name", g)
		}
		g = sf.Type
	}
	if !equalByContent(pointee(g)) {
		return fmt.Errorf(`can't compare values of type %s; name a plain field, as in "unique=ID", or `+
			"check that in the handler", g)
	}
	return nil
}

// equalByContent reports whether == holds for two values of g that were decoded from the same text.
func equalByContent(g reflect.Type) bool {
	switch g.Kind() {
	case reflect.Pointer, reflect.Interface:
		return false
	case reflect.Array:
		return equalByContent(g.Elem())
	case reflect.Struct:
		for sf := range g.Fields() {
			if (sf.IsExported() || sf.Anonymous) && !equalByContent(sf.Type) {
				return false
			}
		}
	}
	return g.Comparable()
}

// beyondStrings lists the built-in rules, bounds aside, that know other kinds than strings.
var beyondStrings = []string{
	"required", "isdefault", "eq", "ne", "oneof", "noneof", "validateFn", "json", "boolean", "number", "numeric",
	"latitude", "longitude", "port", "luhn_checksum", "country_code", "eu_country_code",
	"iso3166_1_alpha_numeric", "iso3166_1_alpha_numeric_eu", "iso4217_numeric",
}

// needsString reports whether a built-in rule would look at text such as "<int Value>" in place of a value of g.
func needsString(name string, g reflect.Type) bool {
	if strings.HasPrefix(name, "uuid") || name == "ulid" {
		return !g.Implements(reflect.TypeFor[fmt.Stringer]())
	}
	return comparisons[name] == "" && !slices.Contains(beyondStrings, name)
}

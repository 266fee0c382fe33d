package schema

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"
)

// A Validator runs validate rules, custom ones too. Register rules and verify
// types first; after that it is safe for concurrent use.
type Validator struct {
	validate *validator.Validate
	custom   map[string]string // rule name → message
	verified map[*Type]error
}

// NewValidator returns a Validator that knows validator's built-in rules.
func NewValidator() *Validator {
	validate := validator.New()
	validate.SetTagName("-") // we do the descending
	return &Validator{validate: validate, custom: map[string]string{}, verified: map[*Type]error{}}
}

// Register adds a custom rule, and the message of its faults.
func (v *Validator) Register(name, message string, check validator.Func) (err error) {
	if slices.Contains([]string{"min", "max", "len", "gt", "gte", "lt", "lte"}, name) {
		return fmt.Errorf("rule %q is built in and can't be replaced; pick another name", name)
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("rule %q: %v", name, p)
		}
	}()
	if err := v.validate.RegisterValidation(name, check); err != nil {
		return fmt.Errorf("rule %q: %w", name, err)
	}
	v.custom[name] = message
	return nil
}

// IsCustom reports whether the application registered a rule of that name, which may replace a built-in one.
func (v *Validator) IsCustom(name string) bool {
	_, ok := v.custom[name]
	return ok
}

// passes runs one rule on value. The parent is the struct in which cross-field rules look.
func (v *Validator) passes(rule *Rule, value, parent reflect.Value) bool {
	if rule.bound != nil {
		return rule.bound.holds(value)
	}
	tag := rule.tag
	if value.Kind() == reflect.Struct || value.Kind() == reflect.Interface {
		// Validator ignores the rules of a struct, unless it is a field or an element.
		value = reflect.Append(reflect.Zero(reflect.SliceOf(value.Type())), value)
		tag = "dive," + tag
	}
	for _, path := range rule.others {
		parent = reach(parent, path)
	}
	if rule.Name != "unique" && !strings.Contains(rule.Name, "|") && !v.IsCustom(rule.Name) {
		parent = addressOf(parent) // saves a copy, but those rules expect FieldLevel.Parent to be a struct
	}
	return v.validate.VarWithValue(value.Interface(), parent.Interface(), tag) == nil
}

// reach returns v or a copy of it, with no nil embedded pointer on the way to the field
// at path, such as "Inner.Name". Validator would panic at one; this way the field is zero.
func reach(v reflect.Value, path string) reflect.Value {
	if path != "" && v.Kind() == reflect.Pointer && !v.IsNil() {
		return addressOf(reach(v.Elem(), path))
	}
	if path == "" || v.Kind() != reflect.Struct {
		return v
	}
	name, rest, _ := strings.Cut(path, ".")
	if isOptional(v.Type()) {
		name, rest = "Value", path
	}
	sf, ok := v.Type().FieldByName(name)
	if !ok || len(sf.Index) == 1 && rest == "" {
		return v
	}
	clone := reflect.New(v.Type()).Elem()
	clone.Set(v)
	field := clone
	for _, i := range sf.Index {
		if field.Kind() == reflect.Pointer {
			embedded := reflect.New(field.Type().Elem())
			if !field.IsNil() {
				embedded.Elem().Set(field.Elem())
			}
			field.Set(embedded)
			field = embedded.Elem()
		}
		field = field.Field(i)
	}
	field.Set(reach(field, rest))
	return clone
}

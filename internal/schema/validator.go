package schema

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/go-playground/validator/v10"
)

// A Validator runs validate rules, custom ones too. Register rules and verify
// types first; after that it is safe for concurrent use.
type Validator struct {
	validate *validator.Validate
	custom   map[string]string // rule name → message
	verified map[*Type]error
	unwraps  map[reflect.Type]bool // the wrappers that validator has been taught to see through

	customEmail bool // the application has replaced the rule "email"
}

// NewValidator returns a Validator that knows validator's built-in rules.
func NewValidator() *Validator {
	validate := validator.New()
	validate.SetTagName("-") // we do the descending
	return &Validator{
		validate: validate,
		custom:   map[string]string{},
		verified: map[*Type]error{},
		unwraps:  map[reflect.Type]bool{},
	}
}

// Register adds a custom rule, and the message of its faults.
func (v *Validator) Register(name, message string, check validator.Func) (err error) {
	if newBound(name) != nil {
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
	v.customEmail = v.customEmail || name == "email"
	return nil
}

// IsCustom reports whether the application registered a rule of that name, which may replace a built-in one.
func (v *Validator) IsCustom(name string) bool {
	_, ok := v.custom[name]
	return ok
}

// involvesCustom reports whether the rule, or one of its alternatives, is the application's own.
func (v *Validator) involvesCustom(rule *Rule) bool {
	if len(v.custom) == 0 {
		return false
	}
	for alternative := range strings.SplitSeq(rule.tag, "|") {
		name, _, _ := strings.Cut(alternative, "=")
		if v.IsCustom(name) {
			return true
		}
	}
	return false
}

// readsText reports whether the rule is run on the text that was sent, and not on the value made of it.
func (v *Validator) readsText(rule *Rule) bool {
	return (rule.OnText || rule.bound != nil && rule.bound.decimal != nil) && !v.involvesCustom(rule)
}

// needsStruct reports whether the rule may look at other fields, and so must wait until all are decoded.
func (v *Validator) needsStruct(rule *Rule) bool {
	return rule.others != nil || rule.demandsPresence() || rule.forbidsPresence() || v.involvesCustom(rule)
}

// seeThrough makes a rule that names a field of type t, which has a wrapper, see the value inside.
func (v *Validator) seeThrough(t *Type) {
	g := t.Holder()
	if v.unwraps[g] {
		return
	}
	v.unwraps[g] = true
	v.validate.RegisterCustomTypeFunc(func(wrapper reflect.Value) any {
		value, present, _ := t.Open(wrapper)
		switch {
		case !present:
			return nil
		case t.wraps():
			return addressOf(value).Interface() // so that validator doesn't take a zero value for a missing one
		default:
			return value.Interface()
		}
	}, reflect.Zero(g).Interface())
}

// standInOf returns the value that validator checks in place of v, a validator.Valuer.
// It reports false if that is nil.
func standInOf(v reflect.Value) (reflect.Value, bool) {
	valuer, ok := reflect.TypeAssert[validator.Valuer](addressOf(v))
	if !ok {
		return v, !v.IsZero() // v is an interface
	}
	v = reflect.ValueOf(valuer.ValidatorValue())
	for v.Kind() == reflect.Pointer {
		v = v.Elem()
	}
	return v, v.IsValid()
}

// passes runs one rule on value. The parent is the struct in which cross-field rules look.
func (v *Validator) passes(rule *Rule, value, parent reflect.Value) bool {
	if rule.bound != nil && rule.bound.decimal == nil {
		return rule.bound.holds(value)
	}
	if !rule.byAddress && value.Kind() == reflect.String && v.passesAsEmail(rule, value.String()) {
		return true
	}
	tag := rule.tag
	// Validator ignores the rules of a struct, unless it is a field or an element.
	// Only there does it find the method of validateFn if that has a pointer receiver.
	asElement := value.Kind() == reflect.Struct || value.Kind() == reflect.Interface || strings.Contains(tag, "validateFn")
	if rule.byAddress {
		value = addressOf(value)
	}
	if asElement {
		value = reflect.Append(reflect.Zero(reflect.SliceOf(value.Type())), value)
		tag = "dive," + tag
	}
	if !parent.IsValid() {
		parent = reflect.ValueOf(struct{}{}) // the rule looks at no other field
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
		name = "Value"
		rest = path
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

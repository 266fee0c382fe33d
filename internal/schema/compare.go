package schema

import (
	"bytes"
	"errors"
	"math/big"
	"reflect"
)

// A decimal, a date and a time of day are strings on the wire, of which validator would compare the lengths.
// So a rule such as gtfield is checked here when it is about one of those.

// orderedByField holds the bound that each such rule stands for, with the other field as its limit.
var orderedByField = map[string]string{
	"eqfield": "eq", "nefield": "ne", "gtfield": "gt", "gtefield": "gte", "ltfield": "lt", "ltefield": "lte",
}

func (f Format) isOrdered() bool {
	return f.Numeric() || f == FormatDate || f == FormatTimeOfDay
}

// comparesFormats reports whether the rule, on a value of t, is checked by holdsAgainstField.
func (v *Validator) comparesFormats(rule *Rule, t *Type) bool {
	return t.Format.isOrdered() && orderedByField[rule.Name] != "" && !v.IsCustom(rule.Name)
}

// verifyFormatRule returns why a built-in rule can't apply to a string that has a format, where it would mislead.
func (v *Validator) verifyFormatRule(rule *Rule, t, in *Type) error {
	switch {
	case v.comparesFormats(rule, t) && !rule.isAlternative:
		other := in.field(rule.Param)
		if other == nil || other.Type.content().Format != t.Format {
			return errors.New("needs another field of the same struct and kind; check that in the handler")
		}
		return nil
	case newBound(rule.Name) != nil, rule.others != nil && rule.Name != "eqfield" && rule.Name != "nefield":
		return errors.New("would compare the length of the text, not the value; check that in the handler")
	case rule.others != nil && t.Format.isOrdered():
		return errors.New("would compare the text, not the value; check that in the handler")
	}
	return nil
}

// holdsAgainstField compares v, a value of t, with the field that the rule names.
// As in validator, a value differs from one that is missing, and is neither more nor less.
func holdsAgainstField(rule *Rule, t *Type, v reflect.Value, s scope) bool {
	other := s.in.field(rule.Param)
	limit, present := follow(s.value, other.Index)
	if present {
		limit, present, _ = other.Type.Open(limit)
	}
	if !present {
		return rule.Name == "nefield"
	}
	own := t.formatted(v)
	theirs := other.Type.content().formatted(limit)
	b := newDecimalBound(orderedByField[rule.Name])
	if !t.Format.Numeric() {
		return b.allows(bytes.Compare(own, theirs))
	}
	var ok bool
	b.decimal, ok = new(big.Rat).SetString(string(theirs))
	return ok && b.holdsForDecimal(own)
}

// formatted returns the text of v, a value of an unconverted type with a format, or nil if it has none.
func (t *Type) formatted(v reflect.Value) []byte {
	if t.Kind == String {
		return []byte(v.String())
	}
	text, _ := t.TextOf(v)
	return text
}

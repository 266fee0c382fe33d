package schema

import (
	"reflect"
	"strings"
)

// Most fields have only bounds and the like, and most values pass them. For those, the functions here
// spare the cost of a path, a scope and validator. Their "no" means only that the long way must decide.

// hasShortCut reports whether holdQuickly knows the rule for values of t.
func (r *Rule) hasShortCut(t *Type) bool {
	return r.bound != nil && r.bound.decimal == nil || r.tag == "email" && t.Kind == String
}

// holdQuickly reports whether the rules are marked quick, and value passes them.
func (c *Checker) holdQuickly(rules *Rules, value reflect.Value) bool {
	if !rules.quick || c.Validator == nil {
		return false
	}
	if rules.Required && value.Len() == 0 { // only a string's are both quick and Required
		return false
	}
	for i := range rules.List {
		rule := &rules.List[i]
		if rule.bound != nil && !rule.bound.holds(value) {
			return false
		}
		if rule.bound == nil && !c.Validator.passesAsEmail(rule, value.String()) {
			return false
		}
	}
	return true
}

func (v *Validator) passesAsEmail(rule *Rule, text string) bool {
	return rule.tag == "email" && !v.customEmail && isPlainEmail(text)
}

// isPlainEmail reports whether text is an address of the everyday kind, such as ada.l+x@mail.example.org.
// Validator accepts all of those, and many more.
func isPlainEmail(text string) bool {
	local, domain, _ := strings.Cut(text, "@")
	for word := range strings.SplitSeq(local, ".") {
		if !isWord(word, "_+-") {
			return false
		}
	}
	for {
		label, rest, more := strings.Cut(domain, ".")
		if !isWord(label, "-") || label[0] == '-' || label[len(label)-1] == '-' {
			return false
		}
		if !more {
			hasDot := len(local)+1+len(label) < len(text)
			return hasDot && isLetter(label[0]) && isLetter(label[len(label)-1])
		}
		domain = rest
	}
}

// isWord reports whether text is one or more ASCII letters, digits and marks.
func isWord(text, marks string) bool {
	for i := range len(text) {
		if c := text[i]; !isLetter(c) && !isDigit(c) && strings.IndexByte(marks, c) < 0 {
			return false
		}
	}
	return text != ""
}

func isLetter(c byte) bool { return (c|0x20)-'a' <= 'z'-'a' }

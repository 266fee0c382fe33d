package compat

import (
	"bytes"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
)

// This file compares the rules that look at more than one value, such as required_if, eqfield and unique.

// newField reports the rules of an optional new field that bind a client which has never heard of it.
func (c *comparison) newField(where string, f *manifest.Field, before, after *manifest.Type) {
	if !f.OptionalInput || f.Rules == nil {
		return
	}
	for _, rule := range f.Rules.Checks {
		switch {
		case f.Default != nil && untriedOnDefaults(rule):
			c.warns(where, judgeRule,
				"the new field's default must pass the rule %s, which can't be compared, so an old client may be refused",
				spell(rule))
		case isDemand(rule) && !onlyWithNewFields(rule, before, after):
			c.breaks(where, "Let it be left out, or demand it only along with other new fields.",
				"the rule %s may demand this new field, so an old client may get VALIDATION_ERROR", spell(rule))
		}
	}
}

// onlyWithNewFields reports whether a rule demands a field only when others are sent that the object before lacks.
// A new field with a default is there even if nobody sends it.
func onlyWithNewFields(rule manifest.Rule, before, after *manifest.Type) bool {
	known := func(path string) bool {
		now := related(after, path)
		return related(before, path) != nil || now != nil && now.Default != nil
	}
	return (rule.Name == "required_with" || rule.Name == "required_with_all") && !slices.ContainsFunc(rule.Fields, known)
}

// relations warns of a rule between fields that is written as before, but sees other values:
// a field's default or nullability decides what the rule finds when that field is left out.
func (c *comparison) relations(where string, f *manifest.Field, before, after *manifest.Type) {
	changed := func(path string) bool {
		return c.readsOtherwise(related(before, path), related(after, path), map[pair]bool{})
	}
	newDefault := f.Default != nil && !bytes.Equal(fieldNamed(before, f.Name).Default, f.Default)
	for _, rule := range allChecks(f.Rules) {
		compares := rule.Fields != nil || rule.Name == "unique"
		sawOtherValues := compares && (changed(f.Name) || slices.ContainsFunc(rule.Fields, changed))
		if sawOtherValues || newDefault && untriedOnDefaults(rule) {
			c.warns(where, judgeRule,
				"the rule %s looks at a field that has changed, which can't be compared, so an old client may be refused",
				spell(rule))
		}
	}
}

// allChecks returns the checks of a value, its keys and its elements. The rules may be nil.
func allChecks(rules *manifest.Rules) []manifest.Rule {
	if rules == nil {
		return nil
	}
	return slices.Concat(rules.Checks, allChecks(rules.Keys), allChecks(rules.Elements))
}

// untriedOnDefaults reports whether a router may start with a default that fails the rule.
func untriedOnDefaults(rule manifest.Rule) bool {
	return rule.Fields != nil || rule.Custom || len(alternatives(rule)) > 1
}

// readsOtherwise reports whether the same JSON may give the field now another value than it gave the field old.
// Either is nil if its object lacks it.
func (c *comparison) readsOtherwise(old, now *manifest.Field, seen map[pair]bool) bool {
	if old == nil || now == nil {
		return now != nil && now.Default != nil
	}
	if !bytes.Equal(old.Default, now.Default) || old.NullableInput != now.NullableInput ||
		old.ZeroIsGiven != now.ZeroIsGiven {
		return true
	}
	return c.typeReadsOtherwise(old.Type, now.Type, seen)
}

func (c *comparison) typeReadsOtherwise(before, after *manifest.Type, seen map[pair]bool) bool {
	if before.Nullable != after.Nullable {
		return true
	}
	before = c.before.Resolve(before)
	after = c.after.Resolve(after)
	if seen[pair{before: before, after: after}] {
		return false
	}
	seen[pair{before: before, after: after}] = true

	if before.Kind != after.Kind {
		return true
	}
	if after.Elements != nil && before.Elements != nil {
		return c.typeReadsOtherwise(before.Elements, after.Elements, seen)
	}
	for i := range after.Fields {
		now := &after.Fields[i]
		if c.readsOtherwise(fieldNamed(before, now.Name), now, seen) {
			return true
		}
	}
	return slices.ContainsFunc(after.Cases, func(now manifest.Case) bool {
		old := caseTagged(before, now.Tag)
		return old != nil && c.typeReadsOtherwise(old, now.Type, seen)
	})
}

// related returns the field of t that a rule's path names or leads into, or nil.
func related(t *manifest.Type, path string) *manifest.Field {
	if f := fieldNamed(t, path); f != nil {
		return f
	}
	first, _, _ := strings.Cut(path, ".")
	return fieldNamed(t, first)
}

// isDemand reports whether a rule can refuse a field for being left out.
func isDemand(rule manifest.Rule) bool {
	return rule.Fields != nil && (strings.HasPrefix(rule.Name, "required_") || rule.Name == "skip_unless")
}

func demandsPresence(f manifest.Field) bool {
	return f.Rules != nil && slices.ContainsFunc(f.Rules.Checks, isDemand)
}

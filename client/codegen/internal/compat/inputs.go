package compat

import (
	"slices"
	"strings"

	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
)

const (
	clientsFirst = "Release clients that keep to it first, or make the check in a new procedure."
	keepAccepted = "Keep accepting it until no client sends it."
	judgeRule    = "Make sure that whatever the clients in use send still passes."
)

// An input is a type at one place in an input, with all that decides which values pass there.
type input struct {
	*manifest.Type // never a reference

	rules    *manifest.Rules // noRules if there are none
	nullable bool
	parsed   bool
}

var (
	noRules     = &manifest.Rules{}
	emptyObject = &manifest.Type{Kind: manifest.Object}
)

// inputOf returns what a t of the manifest m is to an input, under rules that may be nil.
func inputOf(m *manifest.Manifest, t *manifest.Type, rules *manifest.Rules) input {
	if rules == nil {
		rules = noRules
	}
	in := input{Type: m.Resolve(t), rules: rules, nullable: t.Nullable && !rules.Required}
	in.parsed = t.Parsed || in.Parsed
	if t.ReadAs != nil {
		in.Type = m.Resolve(t.ReadAs)
		in.nullable = t.ReadAs.Nullable && !rules.Required
	} else if in.ReadAs != nil {
		in.Type = m.Resolve(in.ReadAs)
	}
	return in
}

// wholeInput differs from input in that a call may leave the input out, which counts as null or as {}.
func (c *comparison) wholeInput(before, after *manifest.Procedure) {
	old := inputOf(c.before, before.Input, nil)
	now := inputOf(c.after, after.Input, nil)
	switch {
	case old.Kind == manifest.None && now.Kind == manifest.Object && !now.nullable:
		old = input{Type: emptyObject, rules: noRules} // so that each new demand is named
	case old.Kind == manifest.None:
		if !after.InputOptional {
			c.breaks("input", "Take a pointer, or a struct whose fields may be left out.",
				"an input is now required, so an old client, which sends none, gets VALIDATION_ERROR")
		}
		return
	case before.InputOptional && !after.InputOptional && now.Kind != manifest.Object:
		old.nullable = true
	case after.InputOptional && !slices.ContainsFunc(now.Fields, demandsPresence):
		now.nullable = true
	}
	c.input("input", old, now)
}

// input reports the values that passed as old, and fail or are lost as now.
func (c *comparison) input(where string, old, now input) {
	if now.Kind == manifest.None {
		empty := old.Kind == manifest.None || old.Kind == manifest.Object && len(old.Fields) == 0
		if !empty {
			c.breaks(where, keepAccepted, "it is no longer read, so what an old client sends is dropped in silence")
		}
		return
	}
	if old.nullable && !now.nullable {
		c.breaks(where, keepAccepted, "null is no longer accepted, so an old client may get VALIDATION_ERROR")
	}
	if !shapeFits(old.Type, now.Type) && !readsAsDecimal(old.Type, now.Type) {
		c.breaks(where, addField, "it was %s and is now %s, so an old client may get VALIDATION_ERROR",
			noun(old.Type), noun(now.Type))
		return
	}
	if now.parsed && !old.parsed && now.Values == nil {
		c.warns(where, judgeRule,
			"the type now has code of its own that reads it, which can't be compared, so an old client may be refused")
	}
	c.numbers(where, old, now)
	c.values(where, old, now)
	if c.enter(pair{before: old.Type, after: now.Type, rulesBefore: inner(old), rulesAfter: inner(now)}) {
		c.inputParts(where, old, now)
	}
}

// readsAsDecimal reports whether a number has become a decimal, which as an input takes JSON numbers too.
func readsAsDecimal(old, now *manifest.Type) bool {
	wasNumber := old.Kind == manifest.Integer || old.Kind == manifest.Number
	return wasNumber && !old.Quoted && now.Format == "decimal"
}

// numbers warns of the numbers that are refused or rounded although the shape of their type still fits.
func (c *comparison) numbers(where string, old, now input) {
	if old.Kind == manifest.String && numeric(old.Type) && now.Kind == manifest.String && !numeric(now.Type) {
		c.warns(where, "Make sure that the clients in use send a string, as the generated TypeScript and Go clients do.",
			"a JSON number is no longer accepted, so an old client that sends one gets VALIDATION_ERROR")
	}
	if old.Kind == manifest.Integer && now.Kind == manifest.Number {
		exact := exactIntegers(now.Type)
		if domainOf(old, now).within(exact) != passes {
			c.warns(where, "Make sure that no client sends one so large, or take a decimal.",
				"it is now %s, so an integer beyond %s from an old client is rounded in silence",
				noun(now.Type), exact.high.at.RatString())
		}
	}
}

// inner returns in's rules if they reach the values inside it, and otherwise nil.
func inner(in input) *manifest.Rules {
	if in.rules.Keys == nil && in.rules.Elements == nil {
		return nil
	}
	return in.rules
}

// inputParts compares what stands inside two types of one kind.
func (c *comparison) inputParts(where string, old, now input) {
	elements := func() {
		c.input(where+"[]",
			inputOf(c.before, old.Elements, old.rules.Elements),
			inputOf(c.after, now.Elements, now.rules.Elements))
	}
	switch now.Kind {
	case manifest.Array:
		elements()
	case manifest.Map:
		c.input(where+"[key]", inputOf(c.before, old.Keys, old.rules.Keys), inputOf(c.after, now.Keys, now.rules.Keys))
		elements()
	case manifest.Object:
		c.inputObject(where, old.Type, now.Type)
	case manifest.Union:
		for _, was := range old.Cases {
			is := caseTagged(now.Type, was.Tag)
			if is == nil {
				c.breaks(where, keepAccepted,
					"the case %q is no longer accepted, so an old client that sends it gets VALIDATION_ERROR", was.Tag)
				continue
			}
			c.input(inCase(where, old.Type, was.Tag), inputOf(c.before, was.Type, nil), inputOf(c.after, is, nil))
		}
	case manifest.Ref, manifest.None, manifest.Any, manifest.Boolean, manifest.Integer, manifest.Number,
		manifest.String, manifest.Bytes, manifest.Time, manifest.File:
	}
}

func (c *comparison) inputObject(where string, before, after *manifest.Type) {
	for i := range before.Fields {
		old := &before.Fields[i]
		if fieldNamed(after, old.Name) == nil {
			c.breaks(where+"."+old.Name, "Keep reading it, beside any new field, until no client sends it.",
				"%s, so what an old client sends in it is lost", c.gone(old, before, after))
		}
	}
	for i := range after.Fields {
		now := &after.Fields[i]
		at := where + "." + now.Name
		old := fieldNamed(before, now.Name)
		if !now.OptionalInput && (old == nil || old.OptionalInput) {
			c.breaks(at, "Let it be left out: make it a pointer, or give it omitempty or a default.",
				"the field is now required, so an old client that leaves it out gets VALIDATION_ERROR")
		}
		if old == nil {
			c.newField(at, now, before, after)
			continue
		}
		c.inputField(at, old, now)
		c.relations(at, now, before, after)
	}
}

func (c *comparison) inputField(where string, old, now *manifest.Field) {
	was := inputOf(c.before, old.Type, old.Rules)
	was.nullable = old.NullableInput
	is := inputOf(c.after, now.Type, now.Rules)
	is.nullable = now.NullableInput
	c.input(where, was, is)
	if old.Files != nil && now.Files != nil {
		c.files(where, old.Files, now.Files)
	}
}

func (c *comparison) files(where string, old, now *manifest.FileRules) {
	const refused = ", so an old client may get VALIDATION_ERROR"
	if now.MinSize > old.MinSize {
		c.breaks(where, clientsFirst, "a file must now have at least %d bytes"+refused, now.MinSize)
	}
	if now.MaxSize != 0 && (old.MaxSize == 0 || now.MaxSize < old.MaxSize) {
		c.breaks(where, clientsFirst, "a file may now have at most %d bytes"+refused, now.MaxSize)
	}
	dropped := func(mediaType string) bool {
		family, _, _ := strings.Cut(mediaType, "/")
		return !slices.Contains(now.Types, mediaType) && !slices.Contains(now.Types, family+"/*")
	}
	if now.Types != nil && (old.Types == nil || slices.ContainsFunc(old.Types, dropped)) {
		c.breaks(where, clientsFirst, "a file must now be of the type %s"+refused, strings.Join(now.Types, " or "))
	}
}

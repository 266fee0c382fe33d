package compat

import "github.com/treerpc/treerpc/client/codegen/internal/manifest"

const (
	addField     = "Keep it as it was, and add a field or a procedure for the new form."
	expectOthers = "Make sure that the clients in use have a fallback for one that they don't know."
)

// output reports how a value of the type after may fail a client that expects the type before.
func (c *comparison) output(where string, before, after *manifest.Type) {
	if after.Nullable && !before.Nullable {
		c.newlyNull(where)
	}
	c.outputValue(where, c.before.Resolve(before), c.after.Resolve(after))
}

func (c *comparison) newlyNull(where string) {
	c.breaks(where, "Send a value of the old type in place of null, or add a new field.",
		"it may now be null, where an old client counts on a value")
}

// outputValue is output for values other than null, and types that are no references.
func (c *comparison) outputValue(where string, before, after *manifest.Type) {
	if before.Kind == manifest.None && after.Kind != manifest.None {
		c.warns(where, "That is safe unless a client checks for null.",
			"it was always null and is now %s, which an old client's types don't allow", noun(after))
		return
	}
	if !shapeFits(after, before) || before.Kind == manifest.Array && !typeRange(before).covers(typeRange(after)) {
		c.breaks(where, addField, "it was %s and is now %s, which an old client misreads", noun(before), noun(after))
		return
	}
	if before.Values != nil {
		c.outputEnum(where, before, after)
		return
	}
	if before.Kind == manifest.Integer && !typeRange(before).covers(typeRange(after)) {
		c.breaks(where, addField, "it was %s and is now %s, which may overflow in an old client that isn't JavaScript",
			noun(before), noun(after))
	}
	if c.enter(pair{before: before, after: after}) {
		c.outputParts(where, before, after)
	}
}

func (c *comparison) outputEnum(where string, before, after *manifest.Type) {
	if after.Values == nil {
		c.breaks(where, addField, "it is no longer an enum, so an old client may get any value besides %s",
			list(texts(before.Values)))
		return
	}
	if added := without(texts(after.Values), texts(before.Values)); len(added) > 0 {
		c.warns(where, expectOthers, "it may now be %s, which an old client doesn't know", list(added))
	}
}

// outputParts compares what stands inside two types of one kind.
func (c *comparison) outputParts(where string, before, after *manifest.Type) {
	switch before.Kind {
	case manifest.Array:
		c.output(where+"[]", before.Elements, after.Elements)
	case manifest.Map:
		c.output(where+"[key]", before.Keys, after.Keys)
		c.output(where+"[]", before.Elements, after.Elements)
	case manifest.Object:
		for i := range before.Fields {
			c.outputField(where, &before.Fields[i], before, after)
		}
	case manifest.Union:
		for _, now := range after.Cases {
			old := caseTagged(before, now.Tag)
			if old == nil {
				c.warns(where, expectOthers, "it may now be the case %q, which an old client doesn't know", now.Tag)
				continue
			}
			c.output(inCase(where, before, now.Tag), old, now.Type)
		}
	case manifest.Ref, manifest.None, manifest.Any, manifest.Boolean, manifest.Integer, manifest.Number,
		manifest.String, manifest.Bytes, manifest.Time, manifest.File:
	}
}

// outputField compares a field of the object before with its like in after.
func (c *comparison) outputField(where string, old *manifest.Field, before, after *manifest.Type) {
	where += "." + old.Name
	now := fieldNamed(after, old.Name)
	if now == nil {
		c.breaks(where, "Keep sending it, with a Deprecated comment, until no client reads it.",
			"%s, so an old client finds it missing", c.gone(old, before, after))
		return
	}
	if now.OptionalOutput && !old.OptionalOutput {
		c.breaks(where, "Keep sending it always: leave out omitempty and omitzero.",
			"the field may now be missing, where an old client counts on it")
	}
	if now.NullableOutput && !old.NullableOutput {
		c.newlyNull(where)
	}
	c.output(where, old.Type, now.Type)
}

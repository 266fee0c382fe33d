package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// inherited lists the members that every JavaScript object seems to have.
var inherited = []string{
	"constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "toLocaleString", "toString", "valueOf",
}

func (p *zodPrinter) object(t *schema.Type, indent string) string {
	members := p.members(t, indent+tsIndent)
	if members != "" {
		members += "\n" + indent
	}
	return p.z("object({%s}, %s)", members, p.expected(t)) + p.relations(t)
}

// members returns the schemas of a struct's fields, each after a line break and the indent.
func (p *zodPrinter) members(t *schema.Type, indent string) string {
	var members strings.Builder
	for _, f := range t.Fields {
		var text string
		if f.IsFile() {
			text = p.fileField(f, t)
		} else {
			text = p.value(f.Type, jsonschema.FieldPlace(f, t), indent)
		}
		switch {
		case f.Required:
		case p.exact:
			text = p.wire("omittable(%s)", text)
		default:
			text += ".optional()"
		}
		if slices.Contains(inherited, f.Name) {
			text = p.wire("own(%s)", text)
		}
		members.WriteString("\n" + indent + zodKey(f.Name) + ": " + text + ",")
	}
	return members.String()
}

func (p *zodPrinter) union(t *schema.Type, indent string) string {
	var cases strings.Builder
	var tags []string
	inner := indent + tsIndent
	for _, c := range t.Cases {
		cases.WriteString(inner + p.unionCase(t, c, inner) + ",\n")
		tags = append(tags, string(schema.AppendString(nil, c.Tag)))
	}
	wording := p.wire("tagged(%s, %s)", tsString(t.Tag), tsString("must be one of: "+strings.Join(tags, ", ")))
	return p.z("discriminatedUnion(%s, [\n%s%s], %s)", tsString(t.Tag), cases.String(), indent, wording)
}

// unionCase returns an object schema with the tag, which Zod must be able to see before it parses anything.
func (p *zodPrinter) unionCase(union *schema.Type, c *schema.Case, indent string) string {
	tag := zodKey(union.Tag) + ": " + p.z("literal(%s)", tsString(c.Tag))
	inner := indent + tsIndent
	writtenOut := func() string {
		return p.z("object({\n%s%s,%s\n%s})", inner, tag, p.members(c.Type, inner), indent)
	}

	named := p.Named(c.Type)
	if named == nil {
		return writtenOut() + p.relations(c.Type)
	}
	if p.state[named] == undeclared {
		p.declare(named)
	}
	if p.state[named] == declaring || p.recursive[named] {
		// The case's own schema isn't there yet, or its annotation hides its members.
		return p.within(named, writtenOut) + p.relations(c.Type)
	}
	return p.z("object({ %s, ...%s.shape })", tag, schemaName(named)) + p.relations(c.Type)
}

// fileField returns the schema of a file field of the struct in. It leaves
// the rule filetype to the server, which judges the content and not the type that a browser declares.
func (p *zodPrinter) fileField(f *schema.Field, in *schema.Type) string {
	text := p.wire("file()")
	rules := f.FileRules()
	if rules.MinSize > 0 {
		text += fmt.Sprintf(".refine((v) => v.size >= %d, %s)", rules.MinSize, tsString(rules.Message("minsize")))
	}
	if rules.MaxSize > 0 {
		text += fmt.Sprintf(".refine((v) => v.size <= %d, %s)", rules.MaxSize, tsString(rules.Message("maxsize")))
	}
	if f.Type.Kind == schema.Pointer && !f.Rules.Required {
		return text + ".nullable()"
	}
	if f.Type.Kind != schema.Slice {
		return text
	}

	// A form can't tell an empty list from a missing one.
	text = p.z("array(%s, %s)", text, p.expected(f.Type))
	if f.Rules.Required {
		text += ".min(1, 'is required')"
	}
	for _, c := range jsonschema.FieldPlace(f, in).Constraints(p.validator, f.Type) {
		if f.Required {
			text += p.check(c, f.Type, true, false)
		} else {
			text += fmt.Sprintf(".refine((v) => v.length === 0 || %s, %s)", p.test(c, f.Type), tsString(c.Message))
		}
	}
	return text
}

// uploadLimit returns the call that holds all of an input's files together to the procedure's limit, or "".
func (p *zodPrinter) uploadLimit(procedure *engine.Procedure) string {
	if !procedure.Uploads {
		return ""
	}
	var fields []string
	for _, f := range procedure.In.FileFields() {
		fields = append(fields, "v["+tsString(f.Name)+"]")
	}
	size := p.wire("totalSize(%s)", strings.Join(fields, ", "))
	return fmt.Sprintf(".refine((v) => %s <= %d, 'must have at most %[2]d bytes of files')", size, procedure.MaxUpload)
}

package codegen

import (
	"regexp"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

const tsIndent = "  "

var (
	tsIdentifier = regexp.MustCompile(`^[A-Za-z_$][\w$]*$`)
	tsRequote    = strings.NewReplacer(`\\`, `\\`, `\"`, `"`, `'`, `\'`, "\u2028", `\u2028`, "\u2029", `\u2029`)
)

// tsString returns a string literal.
func tsString(text string) string {
	return tsLiteral(string(schema.AppendString(nil, text)))
}

// tsLiteral returns the literal for a JSON value.
func tsLiteral(json string) string {
	if !strings.HasPrefix(json, `"`) {
		return json
	}
	return "'" + tsRequote.Replace(json[1:len(json)-1]) + "'"
}

func tsLiterals(values []string) []string {
	literals := make([]string, len(values))
	for i, v := range values {
		literals[i] = tsLiteral(v)
	}
	return literals
}

// tsList returns an array literal of JSON values.
func tsList(values []string) string {
	return "[" + strings.Join(tsLiterals(values), ", ") + "]"
}

// tsKey returns a member's name, quoted if it must be.
func tsKey(name string) string {
	if tsIdentifier.MatchString(name) {
		return name
	}
	return tsString(name)
}

// jsDoc returns the lines of a comment, with any further tags, or "" if there is nothing to say.
func jsDoc(d doc, indent string, tags ...string) string {
	if d.deprecated != "" {
		tags = append(tags, "@deprecated "+d.deprecated)
	}
	text := strings.TrimSpace(d.text + "\n" + strings.Join(tags, "\n"))
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r", ""), "*/", `*\/`)
	if text == "" {
		return ""
	}
	if !strings.Contains(text, "\n") {
		return indent + "/** " + text + " */\n"
	}
	var b strings.Builder
	b.WriteString(indent + "/**\n")
	for line := range strings.SplitSeq(text, "\n") {
		b.WriteString(strings.TrimRight(indent+" * "+line, " ") + "\n")
	}
	return b.String() + indent + " */\n"
}

// A tsLeaf gives a procedure's comment, and its type for a line with that indent.
type tsLeaf func(p *engine.Procedure, indent string) (doc, string)

// tsTree returns an object type that nests as the paths of the sorted procedures do.
func tsTree(procedures []*engine.Procedure, indent string, leaf tsLeaf) string {
	return tsBranch(procedures, 0, indent, leaf)
}

func tsBranch(procedures []*engine.Procedure, depth int, indent string, leaf tsLeaf) string {
	var b strings.Builder
	inner := indent + tsIndent
	for name, group := range children(procedures, depth) {
		var d doc
		var member string
		if len(group[0].Segments) == depth+1 {
			d, member = leaf(group[0], inner)
		} else {
			member = tsBranch(group, depth+1, inner, leaf)
		}
		b.WriteString(jsDoc(d, inner) + inner + "readonly " + tsKey(name) + ": " + member + ";\n")
	}
	return "{\n" + b.String() + indent + "}"
}

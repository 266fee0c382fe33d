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

// tsTree returns an object type that nests as the paths of the sorted procedures do.
// leaf gives a procedure's comment and type.
func tsTree(procedures []*engine.Procedure, indent string, leaf func(p *engine.Procedure, indent string) (doc, string)) string {
	var branch func(procedures []*engine.Procedure, depth int, indent string) string
	branch = func(procedures []*engine.Procedure, depth int, indent string) string {
		var b strings.Builder
		inner := indent + tsIndent
		for name, group := range children(procedures, depth) {
			first := group[0]
			var d doc
			var member string
			if len(first.Segments) == depth+1 {
				d, member = leaf(first, inner)
			} else {
				member = branch(group, depth+1, inner)
			}
			b.WriteString(jsDoc(d, inner) + inner + "readonly " + tsKey(name) + ": " + member + ";\n")
		}
		return "{\n" + b.String() + indent + "}"
	}
	return branch(procedures, 0, indent)
}

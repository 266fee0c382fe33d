package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// zodMethods has Zod's own checks for each operator. Tools can read those, unlike a refinement.
var zodMethods = map[string]string{">=": "min", "<=": "max", ">": "gt", "<": "lt"}

// check returns the call that adds c to a schema of t.
// Only a plain schema, which is written in place, has the methods of its kind.
func (p *zodPrinter) check(c jsonschema.Constraint, t *schema.Type, plain, zeroPasses bool) string {
	message := tsString(c.Message)
	if plain && !zeroPasses {
		inclusive := c.Operator == ">=" || c.Operator == "<="
		switch {
		case zodMethods[c.Operator] != "" && jsonschema.Primitive(t) && t.Kind != schema.String,
			inclusive && t.Kind == schema.Slice,
			// Early releases of Zod 4 count UTF-16 units, which comes to the same only here.
			c.Operator == ">=" && c.Limit == "1" && t.Kind == schema.String:
			return fmt.Sprintf(".%s(%s, %s)", zodMethods[c.Operator], c.Limit, message)
		case c.Pattern != "" && !c.Negated:
			return fmt.Sprintf(".regex(%s, %s)", regexLiteral(c.Pattern), message)
		}
	}
	test := p.test(c, t)
	if zeroPasses {
		test = "!v || " + test
	}
	return fmt.Sprintf(".refine((v): boolean => %s, %s)", test, message)
}

// test returns an expression that is true if v, a value of t, meets c.
func (p *zodPrinter) test(c jsonschema.Constraint, t *schema.Type) string {
	var not string
	if c.Negated {
		not = "!"
	}
	switch {
	case c.Email:
		return p.wire("isEmail(v)")
	case c.Unique:
		return "new Set(v).size === v.length"
	case c.Pattern != "":
		return not + regexLiteral(c.Pattern) + ".test(v)"
	case c.Values != nil:
		return not + tsList(c.Values) + ".includes(v)"
	}
	if t.Format.Numeric() {
		return p.wire("compare(v, %s) %s 0", tsString(c.Limit), c.Operator)
	}

	measure := "Number(v)"
	limit := c.Limit
	switch {
	case t.Kind == schema.String:
		measure = p.wire("characters(v)")
	case t.Kind == schema.Bytes:
		measure = p.wire("bytes(v)")
	case t.Kind == schema.Slice || t.Kind == schema.Array:
		measure = "Number(v.length)"
	case t.Kind == schema.Map:
		measure = "Object.keys(v).length"
	case !jsonschema.Primitive(t):
		measure = "Math.fround(v)"
		limit = "Math.fround(" + limit + ")"
	}
	return measure + " " + c.Operator + " " + limit
}

func regexLiteral(pattern string) string {
	return "/" + strings.ReplaceAll(pattern, "/", `\/`) + "/u"
}

var fieldOperators = map[string]string{
	"eqfield": "===", "nefield": "!==", "gtfield": ">", "gtefield": ">=", "ltfield": "<", "ltefield": "<=",
}

// relations returns the calls that compare the fields of the struct t with each other.
func (p *zodPrinter) relations(t *schema.Type) string {
	var calls strings.Builder
	for _, f := range t.Fields {
		for i := range f.Rules.List {
			calls.WriteString(p.relation(&f.Rules.List[i], f, t))
		}
	}
	return calls.String()
}

// relation returns the call for a rule of f that compares it with another field of the struct in.
// It returns "" for any other rule, and unless both fields are always there and compare as they do in Go.
func (p *zodPrinter) relation(rule *schema.Rule, f *schema.Field, in *schema.Type) string {
	operator := fieldOperators[rule.Name]
	if operator == "" || p.validator.IsCustom(rule.Name) || !relatable(f) {
		return ""
	}
	ordered := f.Type.Kind != schema.String && f.Type.Kind != schema.Bool
	if !ordered && !strings.HasSuffix(operator, "==") {
		return ""
	}
	at := slices.IndexFunc(in.Fields, func(other *schema.Field) bool {
		return other.GoName == rule.Param && relatable(other) && other.Type.Go == f.Type.Go
	})
	if at < 0 {
		return ""
	}
	message := p.validator.Message(rule, f.Type, in)
	return fmt.Sprintf(".refine((v) => v[%[1]s] %[2]s v[%[3]s], { path: [%[1]s], error: %[4]s })",
		tsString(f.Name), operator, tsString(in.Fields[at].Name), tsString(message))
}

// relatable reports whether a rule between fields sees in f just what was sent for it.
func relatable(f *schema.Field) bool {
	return f.Required && len(f.Index) == 1 && jsonschema.Primitive(f.Type) && f.Type.Convert == nil
}

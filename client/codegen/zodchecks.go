package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/schema"
)

// zodMethods has Zod's own checks for each operator. Tools can read those, unlike a refinement.
var zodMethods = map[string]string{">=": "min", "<=": "max", ">": "gt", "<": "lt"}

// check returns the call that adds c to a schema of t. Only a plain one, written in place, has the methods of its kind.
func (p *zodPrinter) check(c constraint, t *schema.Type, plain, zeroPasses bool) string {
	message := tsString(c.message)
	if plain && !zeroPasses {
		inclusive := c.operator == ">=" || c.operator == "<="
		switch {
		case zodMethods[c.operator] != "" && primitive(t) && t.Kind != schema.String,
			inclusive && t.Kind == schema.Slice,
			// Early releases of Zod 4 count UTF-16 units, which comes to the same only here.
			c.operator == ">=" && c.limit == "1" && t.Kind == schema.String:
			return fmt.Sprintf(".%s(%s, %s)", zodMethods[c.operator], c.limit, message)
		case c.pattern != "" && !c.negated:
			return fmt.Sprintf(".regex(%s, %s)", regexLiteral(c.pattern), message)
		}
	}
	test := p.test(c, t)
	if zeroPasses {
		test = "!v || " + test
	}
	return fmt.Sprintf(".refine((v): boolean => %s, %s)", test, message)
}

// test returns an expression that is true if v, a value of t, meets c.
func (p *zodPrinter) test(c constraint, t *schema.Type) string {
	var not string
	if c.negated {
		not = "!"
	}
	switch {
	case c.email:
		return p.wire("isEmail(v)")
	case c.unique:
		return "new Set(v).size === v.length"
	case c.pattern != "":
		return not + regexLiteral(c.pattern) + ".test(v)"
	case c.values != nil:
		return not + tsList(c.values) + ".includes(v)"
	}
	measure, limit := "Number(v)", c.limit
	switch {
	case t.Kind == schema.String:
		measure = p.wire("characters(v)")
	case t.Kind == schema.Bytes:
		measure = p.wire("bytes(v)")
	case t.Kind == schema.Slice || t.Kind == schema.Array:
		measure = "Number(v.length)"
	case t.Kind == schema.Map:
		measure = "Object.keys(v).length"
	case !primitive(t):
		measure, limit = "Math.fround(v)", "Math.fround("+limit+")"
	}
	return measure + " " + c.operator + " " + limit
}

func regexLiteral(pattern string) string {
	return "/" + strings.ReplaceAll(pattern, "/", `\/`) + "/u"
}

var fieldOperators = map[string]string{
	"eqfield": "===", "nefield": "!==", "gtfield": ">", "gtefield": ">=", "ltfield": "<", "ltefield": "<=",
}

// relations returns the calls that compare f with other fields of the struct in, where both are always there.
func (p *zodPrinter) relations(f *schema.Field, in *schema.Type) string {
	var calls strings.Builder
	for i := range f.Rules.List {
		rule := &f.Rules.List[i]
		operator := fieldOperators[rule.Name]
		ordered := f.Type.Kind != schema.String && f.Type.Kind != schema.Bool
		if operator == "" || p.validator.IsCustom(rule.Name) || !f.Required || !primitive(f.Type) ||
			!ordered && !strings.HasSuffix(operator, "==") {
			continue
		}
		at := slices.IndexFunc(in.Fields, func(other *schema.Field) bool {
			return other.GoName == rule.Param && len(other.Index) == 1 && len(f.Index) == 1 &&
				other.Required && other.Type.Go == f.Type.Go && !other.Type.Quoted
		})
		if at >= 0 {
			fmt.Fprintf(&calls, ".refine((v) => v[%[1]s] %[2]s v[%[3]s], { path: [%[1]s], error: %[4]s })",
				tsString(f.Name), operator, tsString(in.Fields[at].Name), tsString(p.validator.Message(rule, f.Type, in)))
		}
	}
	return calls.String()
}

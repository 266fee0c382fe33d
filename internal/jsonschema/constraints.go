package jsonschema

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Constraint is a validate rule in terms that Zod and JSON Schema share. It never refuses
// a value that the rule passes. Of Operator, Values, Pattern, Email and Unique, one is set.
type Constraint struct {
	Rule string // the name of the rule that it stands for

	Operator string   // compares a number or a length with Limit: ">=", ">", "<=", "<" or "==="
	Limit    string   // a JSON number
	Values   []string // as JSON; the value is one of them
	Pattern  string   // for ECMAScript with the flag u
	Email    bool
	Unique   bool

	Negated bool   // Values or Pattern must not match
	Format  string // JSON Schema's name for the constraint, if it has one
	Message string // the server's message for a value that breaks the rule
}

var operators = map[string]string{
	"min": ">=", "gte": ">=", "gt": ">",
	"max": "<=", "lte": "<=", "lt": "<",
	"len": "===",
}

// textRules holds the rules for strings that take no parameter.
var textRules = map[string]Constraint{
	"alpha":       {Pattern: `^[A-Za-z]+$`},
	"alphanum":    {Pattern: `^[A-Za-z0-9]+$`},
	"ascii":       {Pattern: `^[\x00-\x7F]*$`},
	"printascii":  {Pattern: `^[ -~]*$`},
	"number":      {Pattern: `^[0-9]+$`},
	"numeric":     {Pattern: `^[+-]?[0-9]+(\.[0-9]+)?$`},
	"hexadecimal": {Pattern: `^(0[Xx])?[0-9A-Fa-f]+$`},
	"hexcolor":    {Pattern: `^#([0-9A-Fa-f]{3,4}|[0-9A-Fa-f]{6}|[0-9A-Fa-f]{8})$`},
	"e164":        {Pattern: `^\+?[1-9][0-9]{7,14}$`},
	"uuid":        {Pattern: `^[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}$`, Format: "uuid"},
	"uuid4":       uuidOfVersion("4"),
	"uuid7":       uuidOfVersion("7"),
	"email":       {Email: true, Format: "email"},

	// These catch the usual mistakes, and leave the rest to the server.
	"url":       {Pattern: `^[^\s:/?#]+:[\s\S]`},
	"http_url":  {Pattern: `^[Hh][Tt][Tt][Pp][Ss]?://[^/?#]`},
	"lowercase": {Pattern: `^[^A-Z]+$`},
	"uppercase": {Pattern: `^[^a-z]+$`},
}

// substringRules holds the rules that look for their parameter, which "%s" stands for.
var substringRules = map[string]Constraint{
	"contains":      {Pattern: "%s"},
	"excludes":      {Pattern: "%s", Negated: true},
	"startswith":    {Pattern: "^%s"},
	"startsnotwith": {Pattern: "^%s", Negated: true},
	"endswith":      {Pattern: "%s$"},
	"endsnotwith":   {Pattern: "%s$", Negated: true},
	"containsany":   {Pattern: "[%s]"},
	"excludesall":   {Pattern: "[%s]", Negated: true},
}

func uuidOfVersion(version string) Constraint {
	return Constraint{
		Pattern: `^[0-9a-f]{8}-[0-9a-f]{4}-` + version + `[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`,
		Format:  "uuid",
	}
}

// Constraints returns what can be said of a value of t, which is no pointer, at this place.
// It passes over the rules that the validator's application has defined, since nothing is known of those.
func (p Place) Constraints(validator *schema.Validator, t *schema.Type) []Constraint {
	if p.Rules == nil || t.Quoted {
		return nil
	}
	var all []Constraint
	if p.Rules.Required && t.Kind == schema.String {
		all = append(all, Constraint{Rule: "required", Operator: ">=", Limit: "1", Message: "must not be empty"})
	}
	for i := range p.Rules.List {
		rule := &p.Rules.List[i]
		c, ok := Translate(rule, t)
		if ok && !validator.IsCustom(rule.Name) {
			c.Rule = rule.Name
			c.Message = validator.Message(rule, t, p.In)
			all = append(all, c)
		}
	}
	return all
}

// Literals returns, as JSON, the values of t that a oneof rule at this place allows. It returns nil if
// there is no such rule, or no such value.
func (p Place) Literals(validator *schema.Validator, t *schema.Type) []string {
	constraints := p.Constraints(validator, t)
	at := slices.IndexFunc(constraints, func(c Constraint) bool { return c.Rule == "oneof" })
	if at < 0 {
		return nil
	}
	var literals []string
	allowed := constraints[at].Values
	if p.ZeroPasses {
		allowed = append(allowed, zeroJSON(t))
	}
	for _, value := range allowed {
		inEnum := t.Enum == nil || slices.Contains(describe.EnumValues(t), value)
		if inEnum && !slices.Contains(literals, value) {
			literals = append(literals, value)
		}
	}
	return literals
}

// Bound returns the Operator and Limit of a rule that compares the value or the length of a t.
// Unlike [Translate], it does so whether or not JavaScript can compare with that limit exactly.
func Bound(rule *schema.Rule, t *schema.Type) (Constraint, bool) {
	limit, ok := rule.Limit()
	if !ok || !measurable(t) {
		return Constraint{}, false
	}
	return Constraint{Operator: operators[rule.Name], Limit: limit}, true
}

// Translate returns the Constraint for a built-in rule on a value of t, without its Rule and Message.
// It reports false if none stands for that rule.
func Translate(rule *schema.Rule, t *schema.Type) (Constraint, bool) {
	if c, ok := Bound(rule, t); ok {
		return c, exact(c.Limit, t)
	}
	switch rule.Name {
	case "oneof":
		return amongValues(rule.Values(), t)
	case "eq", "ne":
		c, ok := amongValues([]string{rule.Param}, t)
		c.Negated = rule.Name == "ne"
		return c, ok
	case "unique":
		list := t.Kind == schema.Slice || t.Kind == schema.Array
		return Constraint{Unique: true}, rule.Param == "" && list && Primitive(t.Elem)
	}
	if c, ok := substringRules[rule.Name]; ok {
		c.Pattern = fmt.Sprintf(c.Pattern, escapePattern(rule.Param))
		return c, t.Kind == schema.String && rule.Param != ""
	}
	c, ok := textRules[rule.Name]
	return c, ok && t.Kind == schema.String
}

// measurable reports whether a bound on t compares something that its JSON shows: its value or its length.
func measurable(t *schema.Type) bool {
	switch t.Kind {
	case schema.Int, schema.Uint, schema.Float, schema.String, schema.Bytes, schema.Slice, schema.Array:
		return true
	case schema.Map:
		return t.Key.Kind != schema.Text // several spellings may be one key
	case schema.Text:
		return t.Format.Numeric()
	case schema.None, schema.Bool, schema.Time, schema.JSON, schema.Any,
		schema.Struct, schema.Pointer, schema.Optional, schema.Union, schema.File:
	}
	return false
}

// exact reports whether JavaScript compares a value of t with limit as Go does.
func exact(limit string, t *schema.Type) bool {
	if t.Format.Numeric() {
		return true // it is compared as text
	}
	n, _ := strconv.ParseFloat(limit, 64)
	if t.Kind == schema.Float {
		return math.Abs(n) <= math.MaxFloat64
	}
	return math.Abs(n) < 1<<53
}

func amongValues(params []string, t *schema.Type) (Constraint, bool) {
	var c Constraint
	for _, param := range params {
		value, ok := literal(param, t)
		if !ok {
			return Constraint{}, false
		}
		if !slices.Contains(c.Values, value) {
			c.Values = append(c.Values, value)
		}
	}
	return c, c.Values != nil
}

// literal returns a rule's parameter as a JSON value of t. It reports false unless JavaScript holds that exactly.
func literal(param string, t *schema.Type) (string, bool) {
	if t.Kind == schema.String {
		return string(schema.AppendString(nil, param)), true
	}
	if t.Kind == schema.Bool {
		return param, param == "true" || param == "false"
	}
	n, _ := strconv.ParseInt(param, 10, 54)
	return param, (t.Kind == schema.Int || t.Kind == schema.Uint) && strconv.FormatInt(n, 10) == param
}

// escapePattern makes text stand for itself, in a character class or outside one.
func escapePattern(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case strings.ContainsRune(`^$\.*+?()[]{}|`, r):
			b.WriteString(`\` + string(r))
		case r < ' ' || r == '-':
			fmt.Fprintf(&b, `\x%02X`, r)
		case r == '\u2028' || r == '\u2029':
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

package codegen

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/schema"
)

// A constraint is a validate rule in terms that Zod and JSON Schema share. It never refuses
// a value that the rule passes. Of operator, values, pattern, email and unique, one is set.
type constraint struct {
	operator string   // compares a number or a length with limit: ">=", ">", "<=", "<" or "==="
	limit    string   // a JSON number
	values   []string // as JSON; the value is one of them
	pattern  string   // for ECMAScript with the flag u
	email    bool
	unique   bool

	negated bool   // of values or pattern
	format  string // JSON Schema's name for it, if any
	message string // the server's
}

var operators = map[string]string{"min": ">=", "gte": ">=", "gt": ">", "max": "<=", "lte": "<=", "lt": "<", "len": "==="}

// textRules holds the rules for strings that take no parameter.
var textRules = map[string]constraint{
	"alpha":       {pattern: `^[A-Za-z]+$`},
	"alphanum":    {pattern: `^[A-Za-z0-9]+$`},
	"ascii":       {pattern: `^[\x00-\x7F]*$`},
	"printascii":  {pattern: `^[ -~]*$`},
	"number":      {pattern: `^[0-9]+$`},
	"numeric":     {pattern: `^[+-]?[0-9]+(\.[0-9]+)?$`},
	"hexadecimal": {pattern: `^(0[Xx])?[0-9A-Fa-f]+$`},
	"hexcolor":    {pattern: `^#([0-9A-Fa-f]{3,4}|[0-9A-Fa-f]{6}|[0-9A-Fa-f]{8})$`},
	"e164":        {pattern: `^\+?[1-9][0-9]{7,14}$`},
	"uuid":        {pattern: `^[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}$`, format: "uuid"},
	"uuid4":       {pattern: `^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`, format: "uuid"},
	"uuid7":       {pattern: `^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`, format: "uuid"},
	"email":       {email: true, format: "email"},

	// These catch the usual mistakes, and leave the rest to the server.
	"url":       {pattern: `^[^\s:/?#]+:[\s\S]`},
	"http_url":  {pattern: `^[Hh][Tt][Tt][Pp][Ss]?://[^/?#]`},
	"lowercase": {pattern: `^[^A-Z]+$`},
	"uppercase": {pattern: `^[^a-z]+$`},
}

// substringRules holds the rules that look for their parameter, which "%s" stands for.
var substringRules = map[string]constraint{
	"contains":      {pattern: "%s"},
	"excludes":      {pattern: "%s", negated: true},
	"startswith":    {pattern: "^%s"},
	"startsnotwith": {pattern: "^%s", negated: true},
	"endswith":      {pattern: "%s$"},
	"endsnotwith":   {pattern: "%s$", negated: true},
	"containsany":   {pattern: "[%s]"},
	"excludesall":   {pattern: "[%s]", negated: true},
}

// constraints returns what can be said of a value of t, which is no pointer, under these rules.
// They may be nil. The struct in has the field that they come from.
func (s *source) constraints(rules *schema.Rules, t, in *schema.Type) []constraint {
	if rules == nil || t.Quoted {
		return nil
	}
	var all []constraint
	if rules.Required && t.Kind == schema.String {
		all = append(all, constraint{operator: ">=", limit: "1", message: "must not be empty"})
	}
	for i := range rules.List {
		rule := &rules.List[i]
		if c, ok := translate(rule, t); ok && !s.validator.IsCustom(rule.Name) {
			c.message = s.validator.Message(rule, t, in)
			all = append(all, c)
		}
	}
	return all
}

func translate(rule *schema.Rule, t *schema.Type) (c constraint, ok bool) {
	if limit, ok := rule.Limit(); ok {
		n, _ := strconv.ParseFloat(limit, 64)
		measurable := t.Kind == schema.Map && t.Key.Kind != schema.Text || slices.Contains([]schema.Kind{
			schema.Int, schema.Uint, schema.Float, schema.String, schema.Bytes, schema.Slice, schema.Array,
		}, t.Kind)
		exact := math.Abs(n) < 1<<53 || t.Kind == schema.Float && math.Abs(n) <= math.MaxFloat64
		return constraint{operator: operators[rule.Name], limit: limit}, measurable && exact
	}
	switch rule.Name {
	case "oneof":
		return amongValues(rule.Values(), t)
	case "eq", "ne":
		c, ok = amongValues([]string{rule.Param}, t)
		c.negated = rule.Name == "ne"
		return c, ok
	case "unique":
		return constraint{unique: true}, rule.Param == "" && (t.Kind == schema.Slice || t.Kind == schema.Array) && primitive(t.Elem)
	}
	if c, ok = substringRules[rule.Name]; ok {
		c.pattern = fmt.Sprintf(c.pattern, escapePattern(rule.Param))
		return c, t.Kind == schema.String && rule.Param != ""
	}
	c, ok = textRules[rule.Name]
	return c, ok && t.Kind == schema.String
}

// primitive reports whether two values of t are equal in JavaScript just when they are in Go.
func primitive(t *schema.Type) bool {
	switch t.Kind {
	case schema.Bool, schema.Int, schema.Uint, schema.String:
		return !t.Quoted
	default:
		return t.Kind == schema.Float && t.Go.Bits() == 64 && !t.Quoted
	}
}

func amongValues(params []string, t *schema.Type) (c constraint, ok bool) {
	for _, param := range params {
		n, _ := strconv.ParseInt(param, 10, 54) // what a JavaScript number holds exactly
		switch {
		case t.Kind == schema.String:
			param = string(schema.AppendString(nil, param))
		case t.Kind == schema.Bool && (param == "true" || param == "false"):
		case (t.Kind == schema.Int || t.Kind == schema.Uint) && strconv.FormatInt(n, 10) == param:
		default:
			return c, false
		}
		if !slices.Contains(c.values, param) {
			c.values = append(c.values, param)
		}
	}
	return c, c.values != nil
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

// A place is where a value stands in an input, which decides the rules that it is under.
type place struct {
	rules *schema.Rules // nil if there are none
	in    *schema.Type  // the struct whose field has them
	// zeroPasses is set for an element under omitempty, whose rules hold only if it isn't zero.
	zeroPasses bool
}

func fieldPlace(f *schema.Field, in *schema.Type) place { return place{rules: &f.Rules, in: in} }

// elements returns the place of the elements of t, and keys that of its keys.
func (p place) elements(t *schema.Type) place {
	if p.rules == nil {
		return place{}
	}
	return p.inner(p.rules.Elem, t.Elem)
}

func (p place) keys(t *schema.Type) place {
	if p.rules == nil {
		return place{}
	}
	return p.inner(p.rules.Keys, t.Key)
}

func (p place) inner(rules *schema.Rules, t *schema.Type) place {
	inner := place{rules: rules, in: p.in}
	if rules == nil || !rules.OmitEmpty {
		return inner
	}
	switch {
	case primitive(t):
		inner.zeroPasses = true
	case t.Kind == schema.Pointer:
		lax := *rules
		lax.Required = false
		inner.rules = &lax
	case t.Kind != schema.Slice && t.Kind != schema.Map: // a decoded one is never nil
		inner.rules = nil
	}
	return inner
}

func (p place) required() bool { return p.rules != nil && p.rules.Required }

// zeroJSON returns the zero value of a primitive type.
func zeroJSON(t *schema.Type) string {
	switch t.Kind {
	case schema.String:
		return `""`
	case schema.Bool:
		return "false"
	default:
		return "0"
	}
}

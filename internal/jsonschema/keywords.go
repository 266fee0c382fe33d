package jsonschema

import (
	"math"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/schema"
)

// keywords returns what c asks of a value of t, or nil if JSON Schema can't say it.
func keywords(c Constraint, t *schema.Type) Object {
	var s Object
	switch {
	case c.Operator != "":
		return boundKeywords(c, t)
	case c.Unique:
		s = With("uniqueItems", true)
	case c.Values != nil:
		s = With("enum", raw(c.Values))
	case c.Pattern != "":
		s = With("pattern", c.Pattern)
	}
	if c.Format != "" {
		s = s.With("format", c.Format)
	}
	if c.Negated {
		return With("not", s)
	}
	return s
}

var numberKeywords = map[string]string{
	">=":  "minimum",
	"<=":  "maximum",
	">":   "exclusiveMinimum",
	"<":   "exclusiveMaximum",
	"===": "const",
}

// lengthNouns completes the keywords that bound a length, such as minItems.
var lengthNouns = map[schema.Kind]string{
	schema.String: "Length",
	schema.Slice:  "Items",
	schema.Map:    "Properties",
}

func boundKeywords(c Constraint, t *schema.Type) Object {
	if t.Kind == schema.Int || t.Kind == schema.Uint || t.Kind == schema.Float {
		return With(numberKeywords[c.Operator], jsontext.Value(c.Limit))
	}
	if t.Format.Numeric() {
		// The keywords bind only a decimal that is sent as a number. Validators round that, so the limit itself passes.
		inclusive := c.Operator[:1] + "="
		return With(numberKeywords[inclusive], jsontext.Value(c.Limit))
	}
	noun, ok := lengthNouns[t.Kind]
	if !ok {
		return nil
	}
	var s Object
	least, most := lengths(c)
	if least > 0 {
		s = s.With("min"+noun, least)
	}
	if most < math.MaxInt64 {
		s = s.With("max"+noun, max(most, 0))
	}
	return s
}

// lengths returns the shortest and the longest length that pass the bound c.
func lengths(c Constraint) (least, most int64) {
	n, _ := strconv.ParseInt(c.Limit, 10, 64)
	switch c.Operator {
	case ">=":
		return n, math.MaxInt64
	case ">":
		return n + 1, math.MaxInt64
	case "<=":
		return 0, n
	case "<":
		return 0, n - 1
	default:
		return n, n
	}
}

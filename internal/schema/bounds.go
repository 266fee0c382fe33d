package schema

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"
)

// A bound is min, max, len, gt, gte, lt or lte, checked as validator would but without its cost.
type bound struct {
	below, equal, above bool // where a value may lie
	signed              int64
	unsigned            uint64
	float               float64
}

// parseBound returns nil for other rules, types and parameters, which leaves them to validator.
func parseBound(name, param string, g reflect.Type) *bound {
	b := &bound{}
	switch name {
	case "min", "gte":
		b.equal, b.above = true, true
	case "max", "lte":
		b.equal, b.below = true, true
	case "len":
		b.equal = true
	case "gt":
		b.above = true
	case "lt":
		b.below = true
	default:
		return nil
	}

	var err error
	switch zero := reflect.Zero(g); {
	case zero.CanUint():
		b.unsigned, err = strconv.ParseUint(param, 0, 64)
	case zero.CanFloat():
		b.float, err = strconv.ParseFloat(param, g.Bits())
	case zero.CanInt() || hasLength(g.Kind()):
		b.signed, err = strconv.ParseInt(param, 0, 64)
		if d, durationErr := time.ParseDuration(param); g == durationType && durationErr == nil {
			b.signed, err = int64(d), nil
		}
	default:
		return nil
	}
	if err != nil {
		return nil
	}
	return b
}

func hasLength(k reflect.Kind) bool {
	return k == reflect.String || k == reflect.Slice || k == reflect.Array || k == reflect.Map
}

// onlyBounds reports whether plain bounds are all that a present value of g has to pass.
// Most fields are like that, and those that pass need no path or scope.
func (r *Rules) onlyBounds(g reflect.Type) bool {
	return g == baseType(g) && !r.Required && r.Elem == nil && r.Keys == nil &&
		!slices.ContainsFunc(r.List, func(rule Rule) bool { return rule.bound == nil })
}

func (r *Rules) boundsHold(v reflect.Value) bool {
	for i := range r.List {
		if !r.List[i].bound.holds(v) {
			return false
		}
	}
	return true
}

func (b *bound) holds(v reflect.Value) bool {
	var order int
	switch {
	case v.Kind() == reflect.String:
		order = cmp.Compare(int64(utf8.RuneCountInString(v.String())), b.signed)
	case v.CanInt():
		order = cmp.Compare(v.Int(), b.signed)
	case v.CanUint():
		order = cmp.Compare(v.Uint(), b.unsigned)
	case v.CanFloat():
		order = cmp.Compare(v.Float(), b.float)
	default:
		order = cmp.Compare(int64(v.Len()), b.signed)
	}
	return order < 0 && b.below || order == 0 && b.equal || order > 0 && b.above
}

// tooMany returns a length from which on a slice is sure to break the rules, or 0 if there is none.
func (r *Rules) tooMany() int {
	for _, rule := range r.List {
		if b := rule.bound; b != nil && !b.above && b.signed >= 0 && b.signed < math.MaxInt32 {
			return int(b.signed) + 1
		}
	}
	return 0
}

// Limit returns the parameter of a plain bound (min, max, len, gt, gte, lt or lte) as a JSON number.
// It reports false for any other rule.
func (r *Rule) Limit() (string, bool) {
	switch b := r.bound; {
	case b == nil:
		return "", false
	case b.unsigned != 0:
		return strconv.FormatUint(b.unsigned, 10), true
	case b.float != 0:
		if validNumber(r.Param) {
			return r.Param, true
		}
		return strconv.FormatFloat(b.float, 'g', -1, 64), true
	default:
		return strconv.FormatInt(b.signed, 10), true
	}
}

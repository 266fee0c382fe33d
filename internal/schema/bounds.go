package schema

import (
	"cmp"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"
)

// A bound is min, max, len, gt, gte, lt or lte, checked as validator would but without its cost.
// On a decimal, which validator can't compare, it may also be eq or ne.
type bound struct {
	// Where a value may lie, as seen from the limit.
	below, equal, above bool

	// The limit is the one of these that fits the type.
	signed   int64
	unsigned uint64
	float    float64
	decimal  *big.Rat
}

// newBound returns a bound without its limit, or nil if the rule is none.
func newBound(name string) *bound {
	switch name {
	case "min", "gte":
		return &bound{equal: true, above: true}
	case "max", "lte":
		return &bound{equal: true, below: true}
	case "len":
		return &bound{equal: true}
	case "gt":
		return &bound{above: true}
	case "lt":
		return &bound{below: true}
	default:
		return nil
	}
}

// parseBound returns nil for other rules, types and parameters, which leaves them to validator.
func parseBound(name, param string, g reflect.Type) *bound {
	b := newBound(name)
	if b == nil {
		return nil
	}
	var err error
	zero := reflect.Zero(g)
	switch {
	case zero.CanUint():
		b.unsigned, err = strconv.ParseUint(param, 0, 64)
	case zero.CanFloat():
		b.float, err = strconv.ParseFloat(param, g.Bits())
	case g == durationType:
		b.signed, err = parseDurationLimit(param)
	case zero.CanInt() || hasLength(g.Kind()):
		b.signed, err = strconv.ParseInt(param, 0, 64)
	default:
		return nil
	}
	if err != nil {
		return nil
	}
	return b
}

func parseDurationLimit(param string) (int64, error) {
	if d, err := time.ParseDuration(param); err == nil {
		return int64(d), nil
	}
	return strconv.ParseInt(param, 0, 64)
}

// newDecimalBound is newBound for a number that travels as a string.
func newDecimalBound(name string) *bound {
	switch name {
	case "eq":
		return &bound{equal: true}
	case "ne":
		return &bound{below: true, above: true}
	default:
		return newBound(name)
	}
}

// parseDecimalBound returns nil for other rules, and for those that [Validator.Verify] will refuse.
func parseDecimalBound(name, param string) *bound {
	b := newDecimalBound(name)
	plain, message := plainDecimal([]byte(param), FormatDecimal, maxDecimalDigits)
	if b == nil || name == "len" || message != "" {
		return nil
	}
	b.decimal, _ = new(big.Rat).SetString(string(plain))
	return b
}

func hasLength(k reflect.Kind) bool {
	return k == reflect.String || k == reflect.Slice || k == reflect.Array || k == reflect.Map
}

func (b *bound) holds(v reflect.Value) bool {
	switch {
	case v.Kind() == reflect.String:
		return b.holdsForString(v.String())
	case v.CanInt():
		return b.allows(cmp.Compare(v.Int(), b.signed))
	case v.CanUint():
		return b.allows(cmp.Compare(v.Uint(), b.unsigned))
	case v.CanFloat():
		return b.allows(cmp.Compare(v.Float(), b.float))
	default:
		return b.allows(cmp.Compare(int64(v.Len()), b.signed))
	}
}

// holdsForString compares the number of code points. It counts them only if the number of bytes leaves a doubt.
func (b *bound) holdsForString(s string) bool {
	most := cmp.Compare(int64(len(s)), b.signed)
	least := cmp.Compare(int64(len(s)+utf8.UTFMax-1)/utf8.UTFMax, b.signed)
	if most == least {
		return b.allows(most)
	}
	return b.allows(cmp.Compare(int64(utf8.RuneCountInString(s)), b.signed))
}

// holdsForDecimal compares a number in plain form.
func (b *bound) holdsForDecimal(plain []byte) bool {
	value, ok := new(big.Rat).SetString(string(plain))
	return ok && b.allows(value.Cmp(b.decimal))
}

// allows reports whether a value passes that compares so with the limit.
func (b *bound) allows(order int) bool {
	return order < 0 && b.below || order == 0 && b.equal || order > 0 && b.above
}

// upperLength returns a length from which on a slice or map is sure to break the rules, or 0 if there is none.
func (r *Rules) upperLength() int {
	if r.on.Kind != Slice && r.on.Kind != Map {
		return 0
	}
	for _, rule := range r.List {
		if b := rule.bound; b != nil && !b.above && b.signed >= 0 && b.signed < math.MaxInt32 {
			return int(b.signed) + 1
		}
	}
	return 0
}

// allowsNoElements reports whether an empty slice passes the bounds.
func (r *Rules) allowsNoElements() bool {
	return !slices.ContainsFunc(r.List, func(rule Rule) bool {
		return rule.bound != nil && !rule.bound.allows(cmp.Compare(0, rule.bound.signed))
	})
}

// Limit returns the parameter of a plain bound (min, max, len, gt, gte, lt or lte) as a JSON number.
// It reports false for any other rule.
func (r *Rule) Limit() (string, bool) {
	b := r.bound
	switch {
	case b == nil || newBound(r.Name) == nil:
		return "", false
	case b.decimal != nil:
		plain, _ := plainDecimal([]byte(r.Param), FormatDecimal, maxDecimalDigits)
		return string(plain), true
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

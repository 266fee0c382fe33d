package compat

import (
	"math/big"

	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
)

// An interval is a range of values or of lengths. It is exact, since limits may be past what a float64 holds.
type interval struct {
	low  limit
	high limit
}

// A limit is one end of an interval.
type limit struct {
	at   *big.Rat // nil if the interval has no end on this side
	open bool     // the interval doesn't include the limit itself
}

func point(at *big.Rat) interval {
	return interval{low: limit{at: at}, high: limit{at: at}}
}

// typeRange returns the values of a number's type, or the lengths of any other, before rules.
func typeRange(t *manifest.Type) interval {
	switch {
	case t.Kind == manifest.Integer:
		count := new(big.Int).Lsh(big.NewInt(1), uint(t.Bits))
		low := new(big.Int)
		if !t.Unsigned {
			low.Neg(low.Rsh(count, 1))
		}
		high := new(big.Int).Add(low, count)
		high.Sub(high, big.NewInt(1))
		return interval{low: limit{at: new(big.Rat).SetInt(low)}, high: limit{at: new(big.Rat).SetInt(high)}}
	case numeric(t):
		return interval{}
	case t.Length != nil:
		return point(big.NewRat(int64(*t.Length), 1))
	default:
		return interval{low: limit{at: new(big.Rat)}}
	}
}

// exactIntegers returns the range in which a floating-point type holds every integer.
func exactIntegers(t *manifest.Type) interval {
	end := int64(1) << 53
	if t.Bits == 32 {
		end = 1 << 24
	}
	return interval{low: limit{at: big.NewRat(-end, 1)}, high: limit{at: big.NewRat(end, 1)}}
}

// numeric reports whether bounds compare the value of a t, and not its length.
func numeric(t *manifest.Type) bool {
	return t.Kind == manifest.Integer || t.Kind == manifest.Number || t.Format == "decimal" || t.Format == "bigint"
}

// ruleRange returns what a rule allows, which is everything unless it is a bound.
func ruleRange(rule manifest.Rule) interval {
	at := manifest.Exact(rule.Limit)
	switch rule.Operator {
	case ">=", ">":
		return interval{low: limit{at: at, open: rule.Operator == ">"}}
	case "<=", "<":
		return interval{high: limit{at: at, open: rule.Operator == "<"}}
	case "==":
		return point(at)
	default:
		return interval{}
	}
}

// The sides of an interval, as the sign of a step from that side's limit into the interval.
const (
	lowSide  = 1
	highSide = -1
)

// admits reports whether l shuts nothing out that other lets in. Both are limits on that side.
func (l limit) admits(other limit, side int) bool {
	if l.at == nil || other.at == nil {
		return l.at == nil
	}
	order := other.at.Cmp(l.at) * side
	return order > 0 || order == 0 && (other.open || !l.open)
}

// covers reports whether all of inner lies in i.
func (i interval) covers(inner interval) bool {
	return i.low.admits(inner.low, lowSide) && i.high.admits(inner.high, highSide)
}

// intersect returns what lies in both i and other.
func (i interval) intersect(other interval) interval {
	if i.low.admits(other.low, lowSide) {
		i.low = other.low
	}
	if i.high.admits(other.high, highSide) {
		i.high = other.high
	}
	return i
}

// whole returns the part of i that matters to whole numbers, so that gt=0 and min=1 come out the same.
func (i interval) whole() interval {
	return interval{low: i.low.closed(lowSide), high: i.high.closed(highSide)}
}

func (l limit) closed(side int64) limit {
	if !l.open || !l.at.IsInt() {
		return l
	}
	return limit{at: new(big.Rat).Add(l.at, big.NewRat(side, 1))}
}

package pgxtypes

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/internal/schema"
)

// An interval keeps months, days and microseconds apart, since no number of one is always one of the next.
// Its text is that of PostgreSQL's iso_8601 style.

const (
	second = 1_000_000 // in microseconds
	minute = 60 * second
	hour   = 60 * minute
)

// isInfinite reports whether span is one of the two values by which PostgreSQL 17 sends an infinite interval.
func isInfinite(span pgtype.Interval) bool {
	return span.Months == math.MaxInt32 && span.Days == math.MaxInt32 && span.Microseconds == math.MaxInt64 ||
		span.Months == math.MinInt32 && span.Days == math.MinInt32 && span.Microseconds == math.MinInt64
}

func formatInterval(span pgtype.Interval) (string, error) {
	if isInfinite(span) {
		return "", errNotFinite
	}
	calendar := part(int64(span.Months/12), "Y") + part(int64(span.Months%12), "M") + part(int64(span.Days), "D")
	clock := part(span.Microseconds/hour, "H") + part(span.Microseconds%hour/minute, "M") +
		secondsPart(span.Microseconds%minute)
	switch {
	case clock != "":
		return "P" + calendar + "T" + clock, nil
	case calendar != "":
		return "P" + calendar, nil
	default:
		return "PT0S", nil
	}
}

func part(amount int64, unit string) string {
	if amount == 0 {
		return ""
	}
	return strconv.FormatInt(amount, 10) + unit
}

func secondsPart(microseconds int64) string {
	if microseconds%second == 0 {
		return part(microseconds/second, "S")
	}
	sign := ""
	if microseconds < 0 {
		sign = "-"
		microseconds = -microseconds
	}
	amount := fmt.Sprintf("%s%d.%06d", sign, microseconds/second, microseconds%second)
	return strings.TrimRight(amount, "0") + "S"
}

var intervalForm = regexp.MustCompile(schema.FormatDuration.Pattern())

// maxIntervalText is longer than the text of any interval, and keeps the arithmetic on its parts cheap.
const maxIntervalText = 128

func parseInterval(text string) (pgtype.Interval, error) {
	hasParts := text != "P" && !strings.HasSuffix(text, "T")
	if len(text) > maxIntervalText || !hasParts || !intervalForm.MatchString(text) {
		return pgtype.Interval{}, errForm
	}
	calendar, clock, _ := strings.Cut(text[1:], "T")
	months, monthsFit := total(calendar, map[byte]int64{'Y': 12, 'M': 1})
	days, daysFit := total(calendar, map[byte]int64{'W': 7, 'D': 1})
	microseconds, clockFits := total(clock, map[byte]int64{'H': hour, 'M': minute, 'S': second})

	span := pgtype.Interval{Months: int32(months), Days: int32(days), Microseconds: microseconds, Valid: true}
	fits := monthsFit && daysFit && clockFits && int64(span.Months) == months && int64(span.Days) == days
	if !fits || isInfinite(span) {
		return pgtype.Interval{}, errForm
	}
	return span, nil
}

// total adds up those of the well-formed parts that have one of the units. It reports false if the sum overflows.
func total(parts string, units map[byte]int64) (int64, bool) {
	var sum big.Rat
	for parts != "" {
		end := strings.IndexAny(parts, "YMWDHS")
		amount, _ := new(big.Rat).SetString(parts[:end])
		sum.Add(&sum, amount.Mul(amount, big.NewRat(units[parts[end]], 1)))
		parts = parts[end+1:]
	}
	return sum.Num().Int64(), sum.Num().IsInt64()
}

package pgxtypes

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/internal/schema"
)

const microsecondsInDay = int64(24 * time.Hour / time.Microsecond)

func formatDate(date pgtype.Date) (string, error) {
	if date.InfinityModifier != pgtype.Finite {
		return "", errNotFinite
	}
	if err := checkYear(date.Time); err != nil {
		return "", err
	}
	return date.Time.Format(time.DateOnly), nil
}

func parseDate(text string) (pgtype.Date, error) {
	day, err := time.Parse(time.DateOnly, text)
	return pgtype.Date{Time: day, Valid: true}, err
}

func checkYear(at time.Time) error {
	if year := at.Year(); year < 0 || year > 9999 {
		return fmt.Errorf("its year %d is outside 0 to 9999", year)
	}
	return nil
}

// fromTimestamp takes the clock's reading for UTC, since pgx ignores a Timestamp's zone too.
func fromTimestamp(stamp pgtype.Timestamp) (time.Time, error) {
	if stamp.InfinityModifier != pgtype.Finite {
		return time.Time{}, errNotFinite
	}
	_, offset := stamp.Time.Zone()
	return stamp.Time.UTC().Add(time.Duration(offset) * time.Second), nil
}

func toTimestamp(at time.Time) (pgtype.Timestamp, error) {
	return pgtype.Timestamp{Time: at.UTC(), Valid: true}, checkYear(at.UTC())
}

// fromTimestamptz drops the zone, which is not the column's but that of the process that read it.
func fromTimestamptz(stamp pgtype.Timestamptz) (time.Time, error) {
	if stamp.InfinityModifier != pgtype.Finite {
		return time.Time{}, errNotFinite
	}
	return stamp.Time.UTC(), nil
}

func toTimestamptz(at time.Time) (pgtype.Timestamptz, error) {
	return pgtype.Timestamptz{Time: at, Valid: true}, checkYear(at.UTC())
}

func formatTimeOfDay(clock pgtype.Time) (string, error) {
	switch {
	case clock.Microseconds < 0 || clock.Microseconds > microsecondsInDay:
		return "", fmt.Errorf("%d microseconds are no time of day", clock.Microseconds)
	case clock.Microseconds == microsecondsInDay:
		return "24:00:00", nil
	default:
		return time.UnixMicro(clock.Microseconds).UTC().Format("15:04:05.999999"), nil
	}
}

var timeOfDayForm = regexp.MustCompile(schema.FormatTimeOfDay.Pattern())

func parseTimeOfDay(text string) (pgtype.Time, error) {
	if !timeOfDayForm.MatchString(text) {
		return pgtype.Time{}, errForm
	}
	if strings.HasPrefix(text, "24") {
		return pgtype.Time{Microseconds: microsecondsInDay, Valid: true}, nil
	}
	if len(text) == len("13:45") { // as an HTML time input gives it
		text += ":00"
	}
	at, err := time.Parse(time.DateTime, "1970-01-01 "+text)
	return pgtype.Time{Microseconds: at.UnixMicro(), Valid: true}, err
}

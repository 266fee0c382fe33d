package schema

import (
	"reflect"
	"time"
)

const (
	secondsInDay = 24 * 60 * 60

	// The Unix times of the years that appendUTC writes, which are 1 to 9999.
	firstSecond = -62_135_596_800
	lastSecond  = 253_402_300_799
)

func encodeTime(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	at, _ := reflect.TypeAssert[time.Time](v)
	dst = append(dst, '"')
	seconds := at.Unix()
	if seconds >= firstSecond && seconds <= lastSecond && hasNoOffset(at) {
		return append(appendUTC(dst, seconds, at.Nanosecond()), '"'), nil
	}
	dst, err := at.AppendText(dst)
	return append(dst, '"'), err
}

func hasNoOffset(at time.Time) bool {
	if at.Location() == time.UTC {
		return true
	}
	_, offset := at.Zone()
	return offset == 0
}

// appendUTC appends a Unix time as time.RFC3339Nano would, in a fraction of the time.
func appendUTC(dst []byte, unix int64, nanoseconds int) []byte {
	sinceYearOne := uint64(unix - firstSecond)
	year, month, day := civilDate(uint32(sinceYearOne / secondsInDay))
	clock := uint32(sinceYearOne % secondsInDay)

	start := len(dst)
	dst = append(dst, "0000-00-00T00:00:00"...)
	text := (*[19]byte)(dst[start:])
	putTwoDigits(text[0:], year/100)
	putTwoDigits(text[2:], year%100)
	putTwoDigits(text[5:], month)
	putTwoDigits(text[8:], day)
	putTwoDigits(text[11:], clock/3600)
	putTwoDigits(text[14:], clock/60%60)
	putTwoDigits(text[17:], clock%60)

	if nanoseconds > 0 {
		dst = append(dst, '.')
		const tenth = 100_000_000 // of a second
		for rest := uint32(nanoseconds); rest > 0; rest = rest % tenth * 10 {
			dst = append(dst, '0'+byte(rest/tenth))
		}
	}
	return append(dst, 'Z')
}

func putTwoDigits(dst []byte, n uint32) {
	*(*[2]byte)(dst) = twoDigits[n]
}

var twoDigits = func() (table [100][2]byte) {
	for n := range byte(len(table)) {
		table[n] = [2]byte{'0' + n/10, '0' + n%10}
	}
	return table
}()

// civilDate returns the date that lies so many days after the first of January of the year 1.
// It counts years from March, which puts a leap day at the end and gives the other months a regular pattern.
func civilDate(days uint32) (year, month, day uint32) {
	const (
		marchToJanuary = 306
		daysIn4Years   = 4*365 + 1
		daysIn400Years = 400*365 + 97
		daysIn5Months  = 153
	)
	quarterDays := 4*(days+marchToJanuary) + 3
	century := quarterDays / daysIn400Years
	inCentury := quarterDays%daysIn400Years | 3
	year = 100*century + inCentury/daysIn4Years
	inYear := inCentury % daysIn4Years / 4

	fromMarch := (5*inYear + 2) / daysIn5Months
	day = inYear - (daysIn5Months*fromMarch+2)/5 + 1
	if inYear >= marchToJanuary {
		return year + 1, fromMarch - 9, day
	}
	return year, fromMarch + 3, day
}

package schema

// A Format says what a string holds. The empty Format says nothing.
type Format string

// The formats. The two numeric ones belong to the kind Text, so that no rule takes their length.
// The others belong to String.
const (
	FormatDecimal   Format = "decimal"     // an exact number, which an input may also give as a JSON number
	FormatBigInt    Format = "bigint"      // the same without a fraction
	FormatUUID      Format = "uuid"        // with hyphens
	FormatDate      Format = "date"        // a day without a time or zone
	FormatTimeOfDay Format = "time-of-day" // a time without a day or zone
	FormatDuration  Format = "duration"    // ISO 8601's, where each part may have a sign, as PostgreSQL writes it
)

var formats = map[Format]struct{ noun, example, pattern, standard string }{
	FormatDecimal: {
		noun:    "a decimal number",
		example: "12.50",
		pattern: `^-?[0-9]+(\.[0-9]+)?$`,
	},
	FormatBigInt: {
		noun:    "a whole number",
		example: "1250",
		pattern: `^-?[0-9]+$`,
	},
	FormatUUID: {
		noun:     "a UUID",
		example:  "3f2b8c1e-7a4d-4e9b-9c55-0d6a1f7e2b84",
		pattern:  `^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$`,
		standard: "uuid",
	},
	FormatDate: {
		noun:     "a date",
		example:  "2026-03-24",
		pattern:  `^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$`,
		standard: "date",
	},
	FormatTimeOfDay: {
		noun:    "a time of day",
		example: "13:45:30",
		pattern: `^(([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{1,6})?)?|24:00(:00)?)$`,
	},
	FormatDuration: {
		noun:    "a duration in ISO 8601 form",
		example: "P1DT2H30M",
		pattern: `^P(-?[0-9]+Y)?(-?[0-9]+M)?(-?[0-9]+W)?(-?[0-9]+D)?` +
			`(T(-?[0-9]+H)?(-?[0-9]+M)?(-?[0-9]+(\.[0-9]{1,6})?S)?)?$`,
	},
}

// Pattern returns an anchored regular expression, for Go and JavaScript alike, that every result matches.
func (f Format) Pattern() string { return formats[f].pattern }

// Example returns a string of the format.
func (f Format) Example() string { return formats[f].example }

// Standard returns the format's name in JSON Schema, or "" if that has none which means the same.
func (f Format) Standard() string { return formats[f].standard }

// Numeric reports whether the string is a number, whose value the bounds among its rules compare.
func (f Format) Numeric() bool { return f == FormatDecimal || f == FormatBigInt }

package schema

import (
	"reflect"
	"strings"
	"time"
)

// messages holds the text for rules that look at one value. "%" stands for the parameter.
var messages = map[string]string{
	"alpha":              "must contain only the letters a to z",
	"alphanum":           "must contain only the letters a to z and digits",
	"alphaunicode":       "must contain only letters",
	"alphanumunicode":    "must contain only letters and digits",
	"ascii":              "must contain only ASCII characters",
	"base64":             "must be base64",
	"bcp47_language_tag": "must be a language tag, such as en-GB",
	"cidr":               "must be a network in CIDR notation",
	"contains":           `must contain "%"`,
	"containsany":        `must contain one of the characters "%"`,
	"credit_card":        "must be a valid card number",
	"datetime":           "must be a time in the same form as %",
	"e164":               "must be a phone number in international form, such as +14155550123",
	"email":              "must be a valid email address",
	"endswith":           `must end with "%"`,
	"eq":                 "must be %",
	"excludes":           `must not contain "%"`,
	"excludesall":        `must contain none of the characters "%"`,
	"fqdn":               "must be a fully qualified domain name",
	"hexadecimal":        "must be hexadecimal",
	"hexcolor":           "must be a hex color, such as #1a2b3c",
	"hostname":           "must be a valid host name",
	"http_url":           "must be an http or https URL",
	"ip":                 "must be an IP address",
	"ipv4":               "must be an IPv4 address",
	"ipv6":               "must be an IPv6 address",
	"iso3166_1_alpha2":   "must be a two-letter country code",
	"iso4217":            "must be a three-letter currency code",
	"json":               "must be valid JSON",
	"jwt":                "must be a JSON Web Token",
	"latitude":           "must be a latitude",
	"longitude":          "must be a longitude",
	"lowercase":          "must be lower case",
	"ne":                 "must not be %",
	"number":             "must contain only digits",
	"numeric":            "must be numeric",
	"oneof":              "must be one of: %",
	"printascii":         "must contain only printable ASCII characters",
	"semver":             "must be a semantic version, such as 1.2.3",
	"startswith":         `must start with "%"`,
	"timezone":           "must be a time zone, such as Europe/Paris",
	"ulid":               "must be a ULID",
	"unique":             "must not contain duplicates",
	"uppercase":          "must be upper case",
	"uri":                "must be a valid URI",
	"url":                "must be a valid URL",
	"uuid":               "must be a UUID",
	"uuid4":              "must be a version 4 UUID",
}

// relations holds the text for rules that look at other fields. "%" stands for their JSON names.
var relations = map[string]string{
	"eqfield":          "must equal %",
	"nefield":          "must differ from %",
	"gtfield":          "must be greater than %",
	"gtefield":         "must be at least %",
	"ltfield":          "must be less than %",
	"ltefield":         "must be at most %",
	"required_if":      "is required for this value of %",
	"required_unless":  "is required for this value of %",
	"required_with":    "is required along with %",
	"required_without": "is required when % is missing",
	"excluded_if":      "must be left out for this value of %",
	"excluded_unless":  "must be left out for this value of %",
	"excluded_with":    "must be left out when % is given",
	"excluded_without": "must be left out when % is missing",
}

// exampleTime is the time that messages show. No part of it can be taken for another.
var exampleTime = time.Date(2026, time.March, 24, 13, 45, 30, 0, time.UTC)

var comparisons = map[string]string{
	"min": "at least", "gte": "at least", "max": "at most", "lte": "at most",
	"len": "exactly", "gt": "more than", "lt": "less than",
}

// Message says what a value of t must be to pass the rule. The struct in holds
// the field. It never repeats a value that was sent.
func (v *Validator) Message(rule *Rule, t, in *Type) string {
	if text := v.custom[rule.Name]; text != "" {
		return text
	}
	if comparison, ok := comparisons[rule.Name]; ok {
		return boundMessage(comparison, rule, t)
	}
	if text, ok := relations[rule.Name]; ok {
		return strings.Replace(text, "%", strings.Join(in.jsonNames(rule.others), " or "), 1)
	}
	if text, ok := messages[rule.Name]; ok {
		param := rule.Param
		switch rule.Name {
		case "oneof":
			param = strings.Join(rule.Values(), ", ")
		case "datetime":
			param = exampleTime.Format(rule.Param) // the layout itself means something only in Go
		}
		return strings.Replace(text, "%", param, 1)
	}
	if rule.demandsPresence() {
		return isRequired
	}
	return `must pass the rule "` + rule.tag + `"`
}

func boundMessage(comparison string, rule *Rule, t *Type) string {
	amount := comparison + " " + rule.Param
	plural := "s"
	if rule.Param == "1" {
		plural = ""
	}
	kind := t.Go.Kind()
	switch {
	case t.Format.Numeric():
		return "must be " + amount
	case t.Kind == Time && (strings.HasPrefix(rule.Name, "g") || rule.Name == "min"):
		return "must be in the future"
	case t.Kind == Time:
		return "must be in the past"
	case t.Kind == Bytes:
		return "must be " + amount + " byte" + plural + " long"
	case kind == reflect.String:
		return "must be " + amount + " character" + plural + " long"
	case hasLength(kind):
		return "must have " + amount + " item" + plural
	default:
		return "must be " + amount
	}
}

func (t *Type) jsonNames(goNames []string) []string {
	names := make([]string, len(goNames))
	for i, name := range goNames {
		names[i] = name
		for _, f := range t.Fields {
			if f.GoName == name {
				names[i] = f.Name
			}
		}
	}
	return names
}

// Expected says what a value must be to have type t.
func (t *Type) Expected() string {
	switch {
	case t.Enum != nil:
		values := make([]string, len(t.Enum))
		for i, v := range t.Enum {
			values[i] = v.JSON
		}
		return "must be one of: " + strings.Join(values, ", ")
	case t.Quoted:
		return "must be a string that holds " + t.noun()
	default:
		return "must be " + t.noun()
	}
}

// noun says what values of t are. It is for end users, so it never names a Go type.
func (t *Type) noun() string {
	if t.Format != "" {
		return t.Format.noun()
	}
	switch t.Kind {
	case Bool:
		return "true or false"
	case Int, Uint:
		return "an integer"
	case Float:
		return "a number"
	case String:
		return "a string"
	case Bytes:
		return "a base64 string"
	case Time:
		return "a date and time in RFC 3339 form, such as " + exampleTime.Format(time.RFC3339)
	case Text:
		if t.Go.Name() == "UUID" {
			return FormatUUID.noun()
		}
		return "a string in the expected form"
	case Slice, Array:
		return "an array"
	case Map, Struct, Union:
		return "an object"
	case File:
		return "a file, sent as a part of a multipart form"
	case Pointer, Optional:
		return t.Elem.noun()
	case JSON:
		if t.Wire != nil && (t.Go == numberType || t.Wire.Base().Kind == Time) {
			return t.Wire.noun()
		}
	case None, Any:
	}
	return "a value in the expected form"
}

func (f Format) noun() string {
	return formats[f].noun + ", such as " + f.Example()
}

// expectedTags says what the tag of the union t must be.
func (t *Type) expectedTags() string {
	tags := make([]string, len(t.Cases))
	for i, c := range t.Cases {
		tags[i] = string(AppendString(nil, c.Tag))
	}
	return "one of: " + strings.Join(tags, ", ")
}

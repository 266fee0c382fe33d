package schema

import (
	"reflect"
	"strings"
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
	"datetime":           "must be a time in the form %",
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
		if rule.Name == "oneof" {
			param = strings.Join(rule.Values(), ", ")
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
	switch kind := t.Go.Kind(); {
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

func (t *Type) noun() string {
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
		return "a date and time in RFC 3339 form, such as 2026-01-02T15:04:05Z"
	case Text:
		return "a string that is a valid " + t.Go.Name()
	case Slice, Array:
		return "an array"
	case Map, Struct:
		return "an object"
	default:
		return "a valid " + t.Go.Name()
	}
}

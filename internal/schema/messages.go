package schema

import (
	"reflect"
	"slices"
	"strconv"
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
	"required_with":    "is required along with %",
	"required_without": "is required when % is missing",
	"excluded_with":    "must be left out when % is given",
	"excluded_without": "must be left out when % is missing",
}

// conditions holds the text for rules about the values of other fields, and the word that joins several of them.
var conditions = map[string]struct{ text, joiner string }{
	"required_if":     {text: "is required when ", joiner: " and "},
	"skip_unless":     {text: "is required when ", joiner: " and "},
	"required_unless": {text: "is required unless ", joiner: " or "},
	"excluded_if":     {text: "must be left out when ", joiner: " and "},
	"excluded_unless": {text: "must be left out unless ", joiner: " or "},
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
	if condition, ok := conditions[rule.Name]; ok {
		return condition.text + strings.Join(in.clauses(rule), condition.joiner)
	}
	if text, ok := relations[rule.Name]; ok {
		return strings.Replace(text, "%", strings.Join(in.jsonNames(rule.others), " or "), 1)
	}
	if text, ok := messages[rule.Name]; ok {
		param := rule.Param
		if t.Go == durationType && rule.Name != "oneof" {
			param = inNanoseconds(param)
		}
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
	case t.Go == durationType:
		return "must be " + comparison + " " + inNanoseconds(rule.Param)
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

// inNanoseconds words a rule's duration as an input must give it, followed by the rule's own, shorter form.
func inNanoseconds(param string) string {
	nanoseconds, err := parseDurationLimit(param)
	if err != nil {
		return param
	}
	amount := strconv.FormatInt(nanoseconds, 10)
	if amount == param {
		return amount + " nanoseconds"
	}
	return amount + " nanoseconds (" + param + ")"
}

// clauses words each condition of a rule such as required_if, whose fields the struct t has.
func (t *Type) clauses(rule *Rule) []string {
	var clauses []string
	for pair := range slices.Chunk(rule.Values(), 2) {
		name := t.jsonNames(pair[:1])[0]
		clauses = append(clauses, name+" "+t.field(pair[0]).equals(pair[len(pair)-1]))
	}
	return clauses
}

// equals words what validator checks when it compares the field with a value in a rule. The field may be nil.
func (f *Field) equals(value string) string {
	if f == nil {
		return "is " + value
	}
	content := f.Type.content()
	kind := content.Go.Kind()
	switch {
	case value == "nil" && (f.Type.wraps() || kind != reflect.String):
		return "is missing"
	case kind == reflect.String:
		return "is " + string(AppendString(nil, value))
	case hasLength(kind):
		return "has a length of " + value
	}
	for _, member := range content.Enum { // the rule has its number, and the caller may know it by a name
		if member.Go.CanInt() && strconv.FormatInt(member.Go.Int(), 10) == value {
			return "is " + member.JSON
		}
	}
	return "is " + value
}

// field returns the field of the struct t that has that name in Go, or nil.
func (t *Type) field(goName string) *Field {
	for _, f := range t.Fields {
		if f.GoName == goName {
			return f
		}
	}
	return nil
}

func (t *Type) jsonNames(goNames []string) []string {
	names := make([]string, len(goNames))
	for i, name := range goNames {
		names[i] = name
		if f := t.field(name); f != nil {
			names[i] = f.Name
		}
	}
	return names
}

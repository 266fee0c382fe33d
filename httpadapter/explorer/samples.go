package explorer

import (
	"encoding/base64"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/schema"
)

// maxLength keeps a rule such as min=1000000 from filling the editor.
const maxLength = 2048

var durationType = reflect.TypeFor[time.Duration]()

// formats lists, for each sample, the rules that it passes.
var formats = map[string]string{
	"ada@example.com":                      "email",
	"https://example.com":                  "url http_url https_url uri",
	"example.com":                          "hostname hostname_rfc1123 fqdn",
	"example.com:443":                      "hostname_port",
	"3f2b8c1e-5d4a-4e6f-9a7b-0c1d2e3f4a5b": "uuid uuid4 uuid_rfc4122 uuid4_rfc4122",
	"01HZX3V5T8K2M4N6P7Q9R0S1TW":           "ulid",
	"192.0.2.1":                            "ip ipv4",
	"2001:db8::1":                          "ipv6",
	"192.0.2.0/24":                         "cidr cidrv4",
	"00:00:5e:00:53:01":                    "mac",
	"+14155550123":                         "e164",
	"4242424242424242":                     "credit_card luhn_checksum",
	"#1a2b3c":                              "hexcolor iscolor",
	"ZXhhbXBsZTEy":                         "base64 base64url base64rawurl",
	"e30.e30.e30":                          "jwt",
	"1.2.3":                                "semver",
	"{}":                                   "json",
	"true":                                 "boolean",
	"US":                                   "iso3166_1_alpha2 country_code",
	"USA":                                  "iso3166_1_alpha3",
	"EUR":                                  "iso4217",
	"en-GB":                                "bcp47_language_tag",
	"Europe/Paris":                         "timezone",
	"2026-01-02":                           "", // for types that read themselves
}

// scalars returns candidates, as JSON, for a value that holds no others. The likeliest is first.
// Each variant starts with another, as far as the rules allow.
func scalars(t *schema.Type, rules *schema.Rules, variant int) []string {
	var list []string
	switch {
	case t.Enum != nil:
		for _, v := range t.Enum {
			list = append(list, v.JSON)
		}
		return rotate(list, variant)
	case t.Kind == schema.Bool:
		list = rotate([]string{"true", "false"}, variant)
	case t.Kind == schema.Int, t.Kind == schema.Uint, t.Kind == schema.Float:
		list = numbers(t, rules, variant)
	case t.Kind == schema.Bytes:
		list = []string{quote(base64.StdEncoding.EncodeToString([]byte(fit("example", fitLength(7, rules)))))}
	case t.Kind == schema.Time:
		for _, years := range []int{1, -1, 2, -2} {
			list = append(list, quote(time.Now().UTC().Truncate(24*time.Hour).AddDate(years, 0, variant).Format(time.RFC3339)))
		}
	case t.Format.Numeric():
		for _, number := range numbers(t, rules, variant) {
			list = append(list, quote(number))
		}
	case t.Kind == schema.String, t.Kind == schema.Text:
		if t.Format != "" {
			list = append(list, quote(t.Format.Example()))
		}
		for _, text := range texts(rules, variant) {
			list = append(list, quote(text))
		}
	default:
		list = []string{`"example"`, "1", "{}", "[]", "true", "null"}
	}
	if t.Quoted {
		for i := range list {
			list[i] = quote(list[i])
		}
	}
	return list
}

func numbers(t *schema.Type, rules *schema.Rules, variant int) []string {
	one := 1
	if t.Go == durationType {
		one = int(time.Second)
	}
	list := append(listed(rules, variant), strconv.Itoa(one*(1+variant)))
	format := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	var sum float64
	for i := range rules.List {
		if limit, ok := rules.List[i].Limit(); ok {
			f, _ := strconv.ParseFloat(limit, 64)
			if variant > 0 {
				list = append(list, format(f+float64(variant)))
			}
			list = append(list, limit, format(f+1), format(f-1))
			sum += f
		}
	}
	list = append(list, format(sum/2), "2", "10", "100", "0", "-1")
	// A parameter such as "1h" or "0x10" would make the whole input malformed.
	return slices.DeleteFunc(list, func(text string) bool { return schema.Unmarshal([]byte(text), new(float64)) != nil })
}

func texts(rules *schema.Rules, variant int) []string {
	list := listed(rules, variant)
	samples := slices.Sorted(maps.Keys(formats))
	var prefix, suffix string
	for _, rule := range rules.List {
		switch rule.Name {
		case "datetime":
			list = append(list, time.Date(2026, 1, 2+variant, 15, 4, 5, 0, time.UTC).Format(rule.Param))
		case "startswith":
			prefix = rule.Param + prefix
		case "contains", "containsany", "containsrune":
			prefix += rule.Param
		case "endswith":
			suffix = rule.Param
		}
		for alternative := range strings.SplitSeq(rule.Name, "|") {
			for _, sample := range samples {
				if slices.Contains(strings.Fields(formats[sample]), alternative) {
					list = append(list, strings.Replace(sample, "example", "example"+serial(variant), 1))
				}
			}
		}
	}
	for _, word := range []string{"example", "EXAMPLE", "1", "sample", "Example-1"} {
		word = serial(variant) + word
		affixes := len([]rune(prefix + suffix))
		list = append(list, prefix+fit(word, fitLength(affixes+len(word), rules)-affixes)+suffix)
	}
	return append(list, samples...)
}

// listed returns the values that rules name.
func listed(rules *schema.Rules, variant int) []string {
	for _, rule := range rules.List {
		switch rule.Name {
		case "oneof", "oneofci":
			return rotate(rule.Values(), variant)
		case "eq", "eq_ignore_case":
			return []string{rule.Param}
		}
	}
	return nil
}

// fitLength returns the length nearest to n that the rules allow.
func fitLength(n int, rules *schema.Rules) int {
	for i := range rules.List {
		text, _ := rules.List[i].Limit()
		limit, err := strconv.Atoi(text)
		if err != nil {
			continue
		}
		switch rules.List[i].Name {
		case "min", "gte":
			n = max(n, limit)
		case "gt":
			n = max(n, limit+1)
		case "max", "lte":
			n = min(n, limit)
		case "lt":
			n = min(n, limit-1)
		case "len":
			n = limit
		}
	}
	return min(max(n, 0), maxLength)
}

// fit repeats or cuts an ASCII word to n characters.
func fit(word string, n int) string { return strings.Repeat(word, max(n, 0)/len(word)+1)[:max(n, 0)] }

func serial(variant int) string {
	if variant == 0 {
		return ""
	}
	return strconv.Itoa(variant + 1)
}

func rotate(list []string, by int) []string {
	by %= max(len(list), 1)
	return slices.Concat(list[by:], list[:by])
}

func quote(text string) string { return string(schema.AppendString(nil, text)) }

package schema

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// Rules is a parsed validate tag.
type Rules struct {
	Required  bool   // present and not null, and for a string not empty
	OmitEmpty bool   // a field may be missing; an element's zero value skips List
	List      []Rule // every other rule, in order
	Keys      *Rules // for a map's keys, between "keys" and "endkeys"
	Elem      *Rules // for elements, after "dive"

	conditional bool  // other fields decide whether it may be present
	err         error // reported by Validator.Verify, since only an input's rules matter
}

// A Rule is one rule of a validate tag. Alternatives, as in "email|uuid", are one rule with that whole name.
type Rule struct {
	Name  string
	Param string

	tag    string   // as validator reads it
	bound  *bound   // set if we check it ourselves
	others []string // the Go names of the fields that it or its alternatives refer to
}

var unescapeParam = strings.NewReplacer("0x2C", ",", "0x7C", "|")

func parseRules(tag string, g reflect.Type) Rules {
	var rules Rules
	if tag != "" && tag != "-" {
		rules.err = rules.parse(strings.Split(tag, ","), g)
	}
	return rules
}

func (r *Rules) parse(tags []string, g reflect.Type) error {
	g = baseType(g)
	for i, tag := range tags {
		switch tag {
		case "required":
			r.Required = true
		case "omitempty", "omitnil", "omitzero":
			r.OmitEmpty = r.OmitEmpty || tag != "omitnil"
		case "dive":
			return r.parseDive(tags[i+1:], g)
		case "", "keys", "endkeys", "structonly", "nostructlevel":
			return fmt.Errorf("validate rule %q has no meaning here; remove it", tag)
		default:
			rule := parseRule(tag, g)
			r.conditional = r.conditional || rule.demandsPresence() || rule.forbidsPresence()
			r.List = append(r.List, rule)
		}
	}
	return nil
}

func parseRule(tag string, g reflect.Type) Rule {
	rule := Rule{Name: tag, tag: tag}
	if strings.Contains(tag, "|") {
		for alternative := range strings.SplitSeq(tag, "|") {
			rule.others = append(rule.others, parseRule(alternative, g).others...)
		}
		return rule
	}
	name, param, _ := strings.Cut(tag, "=")
	rule.Name, rule.Param = name, unescapeParam.Replace(param)
	rule.bound, rule.others = parseBound(rule.Name, rule.Param, g), rule.otherFields()
	return rule
}

func (r *Rules) parseDive(tags []string, g reflect.Type) error {
	if k := g.Kind(); k != reflect.Slice && k != reflect.Array && k != reflect.Map {
		return fmt.Errorf(`validate rule "dive" needs a slice, array or map, not %s`, g)
	}
	if len(tags) > 0 && tags[0] == "keys" {
		end := slices.Index(tags, "endkeys")
		if end < 0 || g.Kind() != reflect.Map {
			return fmt.Errorf(`validate rule "keys" needs a map and a closing "endkeys"`)
		}
		r.Keys = &Rules{}
		if err := r.Keys.parse(tags[1:end], g.Key()); err != nil {
			return err
		}
		tags = tags[end+1:]
	}
	if len(tags) == 0 {
		return nil
	}
	r.Elem = &Rules{}
	return r.Elem.parse(tags, g.Elem())
}

// baseType is Type.Base for a type whose model may not be complete yet.
func baseType(g reflect.Type) reflect.Type {
	for {
		switch {
		case g.Kind() == reflect.Pointer && !endless(g):
			g = g.Elem()
		case isOptional(g):
			g = g.Field(optionalValue).Type
		default:
			return g
		}
	}
}

func (r *Rules) empty() bool {
	return !r.Required && r.List == nil && r.Keys == nil && r.Elem == nil
}

// demandsPresence reports whether the rule is of the required_… family. Of alternatives, the first decides.
func (r *Rule) demandsPresence() bool { return r.inFamily("required_") || r.Name == "skip_unless" }

// forbidsPresence is demandsPresence for the excluded_… family.
func (r *Rule) forbidsPresence() bool { return r.inFamily("excluded_") }

// inFamily looks past the prefix, which a custom rule may share.
func (r *Rule) inFamily(prefix string) bool {
	rest, ok := strings.CutPrefix(r.Name, prefix)
	rest, _, _ = strings.Cut(rest, "=")
	return ok && slices.Contains([]string{"if", "unless", "with", "with_all", "without", "without_all"}, rest)
}

// otherFields returns the Go names of the fields that the rule refers to.
func (r *Rule) otherFields() []string {
	switch r.Name {
	case "required_if", "required_unless", "excluded_if", "excluded_unless", "skip_unless":
		var names []string
		for pair := range slices.Chunk(splitParam(r.Param), 2) {
			names = append(names, pair[0])
		}
		return names
	case "required_with", "required_with_all", "required_without", "required_without_all",
		"excluded_with", "excluded_with_all", "excluded_without", "excluded_without_all":
		return splitParam(r.Param)
	case "eqfield", "nefield", "gtfield", "gtefield", "ltfield", "ltefield",
		"eqcsfield", "necsfield", "gtcsfield", "gtecsfield", "ltcsfield", "ltecsfield",
		"fieldcontains", "fieldexcludes", "postcode_iso3166_alpha2_field":
		return []string{r.Param}
	}
	return nil
}

// Values splits the parameter of a rule such as oneof, where single quotes keep words together.
func (r *Rule) Values() []string { return splitParam(r.Param) }

var paramWord = regexp.MustCompile(`'[^']*'|\S+`)

// splitParam splits as validator does, which drops a quote inside a word.
func splitParam(param string) []string {
	words := paramWord.FindAllString(param, -1)
	for i, word := range words {
		words[i] = strings.ReplaceAll(word, "'", "")
	}
	return words
}

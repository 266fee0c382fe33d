package schema

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"
)

// Rules is a parsed validate tag.
type Rules struct {
	Required  bool   // present and not null, and for a string not empty
	OmitEmpty bool   // a field may be missing; an element's zero value skips List
	List      []Rule // every other rule, in order
	Keys      *Rules // for a map's keys, between "keys" and "endkeys"
	Elem      *Rules // for elements, after "dive"

	on          *Type     // what they are about, without its wrappers
	conditional bool      // other fields decide whether it may be present
	standIn     bool      // validator checks another value in its place; see validator.Valuer
	quick       bool      // see holdQuickly
	tooMany     int       // the length from which a slice or map is sure to break them, or 0
	file        FileRules // of a file, or each in a list; these aren't in List
	err         error     // reported by Validator.Verify, since only an input's rules matter
}

// A Rule is one rule of a validate tag. Alternatives, as in "email|uuid", are one rule with that whole name.
type Rule struct {
	Name   string
	Param  string
	OnText bool // it is about the string that a self-marshalling type travels as, not about its Go value

	tag       string   // as validator reads it
	bound     *bound   // set if we check it ourselves
	others    []string // the Go names of the fields that it or its alternatives refer to
	byAddress bool     // validator must be given a pointer to the value

	isAlternative bool // it is one of several, and was parsed alone only to be verified
}

var unescapeParam = strings.NewReplacer("0x2C", ",", "0x7C", "|")

// parseRules reads the validate tag of a field of type t.
func parseRules(tag string, t *Type) Rules {
	rules := Rules{on: t.content()}
	if tag != "" && tag != "-" {
		rules.err = rules.parse(strings.Split(tag, ","), t)
	}
	return rules
}

func (r *Rules) parse(tags []string, t *Type) error {
	r.on = t.content()
	// Validator finds a method with a pointer receiver only if the field is a pointer.
	byAddress := t.Kind == Pointer && implements[validator.Valuer](r.on.Go)
	r.standIn = byAddress || r.on.Go.Implements(reflect.TypeFor[validator.Valuer]())

	for i, tag := range tags {
		switch tag {
		case "required":
			r.Required = true
		case "omitempty", "omitzero":
			r.OmitEmpty = true
		case "omitnil":
			r.OmitEmpty = r.OmitEmpty || isNilWhenMissing(t.Go)
		case "dive":
			r.tooMany = r.upperLength()
			return r.parseDive(tags[i+1:])
		case "", "keys", "endkeys", "structonly", "nostructlevel":
			return fmt.Errorf("validate rule %q has no meaning here; remove it", tag)
		default:
			rule := parseRule(tag, r.on, r.standIn)
			rule.byAddress = byAddress
			if err := r.add(rule); err != nil {
				return err
			}
		}
	}
	r.tooMany = r.upperLength()
	r.quick = t == r.on && !r.standIn && (!r.Required || t.Kind == String) &&
		!slices.ContainsFunc(r.List, func(rule Rule) bool { return !rule.hasShortCut(t) })
	return nil
}

// isNilWhenMissing reports whether a missing value of g is nil, though g is no pointer.
func isNilWhenMissing(g reflect.Type) bool {
	return g.Kind() == reflect.Slice || g.Kind() == reflect.Map || g.Kind() == reflect.Interface
}

func (r *Rules) add(rule Rule) error {
	if holdsFiles(r.on) && isFileRule(rule.Name) {
		return r.file.add(rule)
	}
	r.conditional = r.conditional || rule.demandsPresence() || rule.forbidsPresence()
	r.List = append(r.List, rule)
	return nil
}

// parseRule reads one rule about values of t, for which validator may check a stand-in.
func parseRule(tag string, t *Type, standIn bool) Rule {
	rule := Rule{Name: tag, tag: tag}
	if strings.Contains(tag, "|") {
		rule.OnText = true
		for text := range strings.SplitSeq(tag, "|") {
			alternative := parseRule(text, t, standIn)
			rule.others = append(rule.others, alternative.others...)
			rule.OnText = rule.OnText && alternative.OnText
		}
		return rule
	}
	name, param, _ := strings.Cut(tag, "=")
	rule.Name = name
	rule.Param = unescapeParam.Replace(param)
	rule.others = rule.namedFields()
	switch {
	case t.Format.Numeric():
		rule.bound = parseDecimalBound(rule.Name, rule.Param)
		rule.OnText = rule.isAboutText(t)
	case !standIn:
		rule.bound = parseBound(rule.Name, rule.Param, t.Go)
		rule.OnText = rule.isAboutText(t)
	}
	return rule
}

// isAboutText reports whether the rule is about the form of a string, and t is
// a type that marshals itself, in whose Go value validator would find no string.
func (r *Rule) isAboutText(t *Type) bool {
	kind := t.Go.Kind()
	switch {
	case t.Kind != Text && t.Kind != JSON, kind == reflect.String:
		return false
	case t.Wire != nil && !t.Wire.Base().isScalar():
		return false
	case r.others != nil, r.demandsPresence(), r.forbidsPresence(), r.Name == "unique":
		return false
	case slices.Contains(formOfNumbers, r.Name):
		_, scalar := scalarKind(t.Go)
		return !scalar
	}
	return needsString(r.Name, t.Go)
}

// formOfNumbers lists the rules about form that validator can also apply to a number or a bool.
var formOfNumbers = []string{"boolean", "number", "numeric", "latitude", "longitude", "luhn_checksum"}

func (r *Rules) parseDive(tags []string) error {
	t := r.on
	if k := t.Go.Kind(); k != reflect.Slice && k != reflect.Array && k != reflect.Map {
		return fmt.Errorf(`validate rule "dive" needs a slice, array or map, not %s; remove it`, t.Go)
	}
	if len(tags) > 0 && t.Elem == nil {
		return fmt.Errorf(`validate rule "dive" can't reach inside %s, which has no elements in JSON; remove it`, t.Go)
	}
	if len(tags) > 0 && tags[0] == "keys" {
		end := slices.Index(tags, "endkeys")
		if end < 0 || t.Kind != Map {
			return errors.New(`validate rule "keys" needs a map and a closing "endkeys"`)
		}
		r.Keys = &Rules{}
		if err := r.Keys.parse(tags[1:end], t.Key); err != nil {
			return err
		}
		tags = tags[end+1:]
	}
	if len(tags) == 0 {
		return nil
	}
	r.Elem = &Rules{file: r.file}
	err := r.Elem.parse(tags, t.Elem)
	r.file = r.Elem.file
	return err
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

// OtherFields returns the Go names of the fields that the rule or its alternatives refer to.
func (r *Rule) OtherFields() []string { return r.others }

// namedFields returns the Go names in the parameter of a rule without alternatives.
func (r *Rule) namedFields() []string {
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

package compat

import (
	"math/big"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
	"github.com/treerpc/treerpc/internal/schema"
)

// A verdict says whether the values that passed before pass a rule of today.
type verdict int

const (
	passes verdict = iota
	unknown
	fails
)

// values reports the values of old that the enum, the range or the rules of now refuse.
func (c *comparison) values(where string, old, now input) {
	const refused = ", so an old client may get VALIDATION_ERROR"
	sent := domainOf(old, now)

	lost := without(sent.values, enumOf(now.Type))
	switch {
	case now.Values == nil:
	case sent.values == nil:
		c.breaks(where, clientsFirst, "it must now be one of %s"+refused, list(texts(now.Values)))
	case len(lost) > 0:
		c.breaks(where, keepAccepted, "%s is no longer accepted"+refused, list(lost))
	}
	sized := now.Kind == manifest.Integer && now.Values == nil || now.Length != nil
	if sized && sent.within(typeRange(now.Type)) != passes {
		c.breaks(where, addField, "it was %s and is now %s"+refused, noun(old.Type), noun(now.Type))
	}

	hasInsides := now.Kind == manifest.Object || now.Kind == manifest.Array
	if hasInsides && old.rules.ZeroPasses && !now.rules.ZeroPasses {
		c.warns(where, judgeRule,
			"a zero value no longer skips the rules inside it, which can't be compared, so an old client may be refused")
	}
	if now.rules.ZeroPasses {
		sent = sent.withoutZero()
	}
	if newlyRefusesEmpty(old, now) && sent.admitsEmpty() {
		c.breaks(where, clientsFirst, "it may no longer be empty"+refused)
	}
	for _, rule := range now.rules.Checks {
		switch sent.judge(rule, now) {
		case passes:
		case fails:
			c.breaks(where, clientsFirst, "the rule %s is new or tighter%s"+refused, spell(rule), sent.refusedBy(rule))
		case unknown:
			c.warns(where, judgeRule,
				"the rule %s is new or changed and can't be compared, so an old client may be refused", spell(rule))
		}
	}
}

// spell returns a rule as a tag has it.
func spell(rule manifest.Rule) string {
	if rule.Param == "" {
		return rule.Name
	}
	return rule.Name + "=" + rule.Param
}

// plainString reports whether the rule required refuses an empty string there.
func plainString(in input) bool {
	return in.Kind == manifest.String && !in.parsed && in.Format == ""
}

// newlyRefusesEmpty reports whether the rule required may refuse an empty string now, unless old's rules did.
// It does so too on the types of any JSON that read themselves.
func newlyRefusesEmpty(old, now input) bool {
	wasText := old.Kind == manifest.Bytes || plainString(old) && !old.rules.Required
	return now.rules.Required && (plainString(now) || now.Kind == manifest.Any && wasText)
}

// enumOf returns the values of an enum as its rules see them, outside the string that they may travel in.
func enumOf(t *manifest.Type) []string {
	values := texts(t.Values)
	for i, value := range values {
		if text, ok := schema.Unquote([]byte(value)); ok && t.Quoted {
			values[i] = text
		}
	}
	return values
}

// A domain is what is known of the values that passed at one place of an old input.
type domain struct {
	in     input
	rules  []manifest.Rule // those that every value but zero passed
	span   interval        // of the values or the lengths, but for zero's
	zero   string          // the JSON of a zero value that skipped the rules, or ""
	values []string        // all of them, as JSON, or nil if they can't be listed
}

// domainOf returns the domain of old, in terms that the rules of now can be held against.
func domainOf(old, now input) domain {
	d := domain{in: old, span: typeRange(old.Type), values: enumOf(old.Type)}
	if numeric(old.Type) != numeric(now.Type) || old.Kind != now.Kind && !numeric(old.Type) {
		// The same bound would measure something else, and the same rule would test something else.
		d.span = interval{}
		return d
	}
	d.rules = old.rules.Checks
	if old.rules.ZeroPasses {
		d.zero = zeroOf(old.Type)
	}
	if old.rules.Required && plainString(old) {
		d.span = d.span.intersect(interval{low: limit{at: big.NewRat(1, 1)}})
	}
	for _, rule := range d.rules {
		d.span = d.span.intersect(ruleRange(rule))
		if d.values == nil && rule.Values != nil && !rule.Negated {
			d.values = texts(rule.Values)
		}
	}
	if old.Kind != manifest.Number && old.Format != "decimal" {
		d.span = d.span.whole()
	}
	if d.values == nil {
		return d
	}

	d.values = slices.DeleteFunc(d.values, func(value string) bool {
		return slices.ContainsFunc(d.rules, func(rule manifest.Rule) bool { return d.try(rule, value) == fails })
	})
	if d.zero != "" && (old.Values == nil || slices.Contains(enumOf(old.Type), d.zero)) {
		d.values = append(without(d.values, []string{d.zero}), d.zero)
	}
	return d
}

func zeroOf(t *manifest.Type) string {
	if t.Kind == manifest.String {
		return `""`
	}
	if t.Kind == manifest.Boolean {
		return "false"
	}
	return "0"
}

// withoutZero returns the values of d that face rules which zero skips.
func (d domain) withoutZero() domain {
	d.zero = ""
	if d.values != nil {
		d.values = without(d.values, []string{zeroOf(d.in.Type)})
	}
	return d
}

func (d domain) admitsEmpty() bool {
	if d.values != nil {
		return slices.Contains(d.values, `""`)
	}
	if d.in.Kind == manifest.Time || d.in.Format != "" {
		return false
	}
	refusesEmpty := func(rule manifest.Rule) bool { return rule.Name == "email" || d.try(rule, `""`) == fails }
	return d.zero != "" || d.span.covers(point(new(big.Rat))) && !slices.ContainsFunc(d.rules, refusesEmpty)
}

// measure returns what a bound compares in a JSON value of the domain, or nil if that isn't known.
func (d domain) measure(value string) *big.Rat {
	text, quoted := schema.Unquote([]byte(value))
	switch {
	case !quoted:
		return manifest.Exact(value)
	case numeric(d.in.Type):
		return manifest.Exact(text)
	default:
		return big.NewRat(int64(utf8.RuneCountInString(text)), 1)
	}
}

// within judges whether all values of d, or their lengths, lie in span.
func (d domain) within(span interval) verdict {
	if d.values == nil {
		if span.covers(d.span) && (d.zero == "" || span.covers(point(new(big.Rat)))) {
			return passes
		}
		return fails
	}
	worst := passes
	for _, value := range d.values {
		worst = max(worst, d.lies(value, span))
	}
	return worst
}

func (d domain) lies(value string, span interval) verdict {
	measure := d.measure(value)
	switch {
	case measure == nil:
		return unknown
	case span.covers(point(measure)):
		return passes
	default:
		return fails
	}
}

// try judges one JSON value by a rule.
func (d domain) try(rule manifest.Rule, value string) verdict {
	var matches bool
	switch {
	case rule.Operator != "":
		return d.lies(value, ruleRange(rule))
	case rule.Values != nil:
		matches = slices.Contains(texts(rule.Values), value)
	case rule.Pattern != "":
		pattern, err := regexp.Compile(rule.Pattern)
		text, quoted := schema.Unquote([]byte(value))
		if err != nil || !quoted {
			return unknown
		}
		matches = pattern.MatchString(text)
		if matches && slices.Contains(looselyTranslated, rule.Name) {
			return unknown
		}
	default:
		return unknown
	}
	if matches == rule.Negated {
		return fails
	}
	return passes
}

// looselyTranslated lists the rules whose pattern lets more pass than they do.
var looselyTranslated = []string{"url", "http_url", "lowercase", "uppercase"}

// judge holds the whole domain against one rule of the input now.
func (d domain) judge(rule manifest.Rule, now input) verdict {
	kept := slices.ContainsFunc(d.rules, func(old manifest.Rule) bool { return implies(old, rule) })
	switch {
	case kept && d.zero == "":
		return passes
	case kept:
		return d.try(rule, d.zero)
	case isDemand(rule):
		return d.blame(rule, now) // it binds a missing value too, which no list of values covers
	case d.values != nil:
		worst := passes
		for _, value := range d.values {
			worst = max(worst, d.try(rule, value))
		}
		return worst
	case rule.Operator != "" && d.within(ruleRange(rule)) == passes:
		return passes
	case d.zero == "" && rule.Name == "uuid" && d.in.Format == "uuid" && !rule.Custom:
		return passes
	default:
		return d.blame(rule, now)
	}
}

// blame judges a rule that the domain isn't known to pass. The rule is tighter for sure
// unless it is the application's own, or it takes the place of one that may have asked as much.
func (d domain) blame(rule manifest.Rule, now input) verdict {
	replaced := slices.ContainsFunc(d.rules, func(old manifest.Rule) bool {
		stays := slices.ContainsFunc(now.rules.Checks, func(other manifest.Rule) bool { return implies(other, old) })
		return old.Operator == "" && !stays
	})
	if rule.Custom || replaced && rule.Operator == "" {
		return unknown
	}
	return fails
}

// refusedBy names the listed values that a rule refuses, for the middle of a sentence.
func (d domain) refusedBy(rule manifest.Rule) string {
	refused := slices.DeleteFunc(slices.Clone(d.values), func(v string) bool { return d.try(rule, v) != fails })
	if len(refused) == 0 {
		return ""
	}
	return " and refuses " + list(refused)
}

// looser lists, for some built-in rules, those that every value of theirs passes too.
var looser = map[string][]string{
	"alpha":      {"alphanum", "printascii", "ascii"},
	"alphanum":   {"printascii", "ascii"},
	"printascii": {"ascii"},
	"number":     {"numeric", "alphanum"},
	"http_url":   {"url"},
	"uuid4":      {"uuid"},
	"uuid7":      {"uuid"},
	"ipv4":       {"ip"},
	"ipv6":       {"ip"},
}

// implies reports whether every value that passes the rule old is known to pass now, by their spelling alone.
func implies(old, now manifest.Rule) bool {
	if old.Name == now.Name && old.Param == now.Param {
		return old.Custom == now.Custom && old.Limit == now.Limit
	}
	if old.Custom || now.Custom || isDemand(now) {
		return false
	}
	allowed := alternatives(now)
	for _, alternative := range alternatives(old) {
		covered := slices.Contains(allowed, alternative) ||
			slices.ContainsFunc(looser[alternative], func(name string) bool { return slices.Contains(allowed, name) })
		if !covered {
			return false
		}
	}
	return true
}

// alternatives splits a rule such as "email|uuid", whose name holds them all.
func alternatives(rule manifest.Rule) []string {
	if rule.Param != "" {
		return []string{spell(rule)}
	}
	return strings.Split(rule.Name, "|")
}

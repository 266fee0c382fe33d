package schema

import (
	"reflect"
	"slices"
)

// A Checker applies defaults, presence, rules and the limit on size to one input while
// a decoder of any wire format walks it, and collects the faults.
//
// Most rules run when their struct is complete, since they may look at its other fields. Those that
// are about what was sent, where the Go value is something else, run while the decoder still has it:
// in [Checker.SetText] and [Checker.Fill]. For their sake the path carries the rules down.
type Checker struct {
	Validator *Validator // nil skips validate rules
	MaxFaults int
	MaxSize   int64 // of the decoded input, in bytes; 0 is no limit
	Trusting  bool  // a server wrote the input, so the limits on numbers don't apply

	path     []step
	faults   Faults
	attempts int // calls of Fault, also those that recorded nothing
	spent    int64
	full     bool // see Full

	filling []*Field // the defaults that are being filled in, outermost first
	endless *Field   // one that was found to contain itself
}

// Presence is what a decoder found for one field.
type Presence uint8

// The outcomes for a field.
const (
	Absent  Presence = iota
	Present          // null too, where the value shows that
	Faulty           // a fault is recorded, and the value means nothing

	readAsNull // a type that unmarshals itself has read null, which its value may not show
	passed     // it is Present, and its rules are known to hold
)

// A phase says which of a value's rules are run.
type phase uint8

const (
	allRules         phase = iota
	beforeConversion       // those that look at the value alone
	afterConversion        // the others
)

// A scope is the field whose rules are running, with the struct that holds it.
// Before a conversion it has neither.
type scope struct {
	field *Field
	in    *Type
	value reflect.Value
	phase phase
}

// parent returns the struct in which validator would look for other fields: the one that declares this one.
func (s scope) parent() reflect.Value {
	if s.field == nil {
		return reflect.Value{}
	}
	v, ok := follow(s.value, s.field.Index[:len(s.field.Index)-1])
	v = reflect.Indirect(v)
	if !ok || !v.IsValid() {
		return reflect.New(s.field.Owner).Elem()
	}
	if !v.CanInterface() {
		return s.value // embedded and unexported, but its fields are promoted
	}
	return v
}

// CheckEnum records a fault and reports false unless t allows v.
func (c *Checker) CheckEnum(t *Type, v reflect.Value) bool {
	if t.Allows(v) {
		return true
	}
	c.Fault(CodeEnum, t.Expected())
	return false
}

// FinishStruct completes the struct v once its members are decoded: it fills in
// defaults, then checks each field. found has an entry for each of t.Fields.
func (c *Checker) FinishStruct(t *Type, v reflect.Value, found []Presence) {
	if c.full {
		return
	}
	c.fillDefaults(t, v, found)
	for i, f := range t.Fields {
		presence := found[i]
		switch {
		case presence == passed:
		case presence == Absent && f.Required:
			c.EnterField(f)
			c.Fault(CodeRequired, isRequired)
			c.Leave()
		case presence == Faulty || c.Validator == nil || f.Rules.empty():
		case presence == Present && c.holdQuickly(&f.Rules, f.Target(v)):
		case presence == Present:
			c.EnterField(f)
			c.checkRules(&f.Rules, f.Type, f.Target(v), scope{field: f, in: t, value: v})
			c.Leave()
		default:
			c.EnterField(f)
			c.checkAbsent(&f.Rules, scope{field: f, in: t, value: v})
			c.Leave()
		}
	}
}

// runs reports whether the rule is run on a Go value in that phase.
func (c *Checker) runs(rule *Rule, p phase) bool {
	if c.Validator.readsText(rule) {
		return false
	}
	return p == allRules || c.Validator.needsStruct(rule) == (p == afterConversion)
}

// runsAny reports whether there is such a rule, for the value or for its elements.
func (c *Checker) runsAny(rules *Rules, p phase) bool {
	if rules == nil {
		return false
	}
	return slices.ContainsFunc(rules.List, func(rule Rule) bool { return c.runs(&rule, p) }) ||
		c.runsAny(rules.Keys, p) || c.runsAny(rules.Elem, p)
}

// checkAbsent runs the only rules that a missing or null value has.
func (c *Checker) checkAbsent(rules *Rules, s scope) {
	if rules.Required {
		c.Fault(CodeRequired, isRequired)
		return
	}
	if s.phase == beforeConversion {
		return
	}
	for i := range rules.List {
		rule := &rules.List[i]
		if rule.demandsPresence() && !c.Validator.passes(rule, reflect.ValueOf(""), s.parent()) {
			c.Fault(rule.Name, c.Validator.Message(rule, rules.on, s.in))
			return
		}
	}
}

// checkRules takes the wrappers off v, a value of t, and runs the rules on what is inside.
func (c *Checker) checkRules(rules *Rules, t *Type, v reflect.Value, s scope) {
	wrapped := t.wraps()
	for t.Convert != nil || t.wraps() {
		if t.Convert == nil {
			inner, present := t.inside(v)
			if !present {
				c.checkAbsent(rules, s)
				return
			}
			t = t.Elem
			v = inner
			continue
		}
		// Checker.convert has already run the rules that need nothing but the value.
		if s.phase == beforeConversion || !c.runsAny(rules, afterConversion) {
			return
		}
		s.phase = afterConversion
		wire, err := t.Convert.to(v)
		if err != nil {
			c.Fault(CodeInvalidType, isNotValid)
			return
		}
		t = t.Convert.Wire
		v = wire
	}
	c.checkContent(rules, v, wrapped, s)
}

// checkContent runs the rules on v, a value of rules.on, which was found inside a wrapper if wrapped.
func (c *Checker) checkContent(rules *Rules, v reflect.Value, wrapped bool, s scope) {
	t := rules.on
	seen := v // by the rules
	present := t.Kind != Any || !v.IsNil()
	if present && rules.standIn {
		seen, present = standInOf(v)
	}
	if !present {
		c.checkAbsent(rules, s)
		return
	}
	isString := seen.Kind() == reflect.String
	if rules.Required && isString && seen.Len() == 0 && s.phase != afterConversion {
		c.Fault(CodeRequired, isEmptyText)
		return
	}

	for i := range rules.List {
		rule := &rules.List[i]
		if !c.runs(rule, s.phase) || rule.demandsPresence() && t.Kind != String {
			continue
		}
		value := v
		if (wrapped || t.Kind == Union) && rule.forbidsPresence() {
			value = reflect.ValueOf(true) // the handler can tell that it was sent, even if it is zero
		}
		var holds bool
		if c.Validator.comparesFormats(rule, t) {
			holds = holdsAgainstField(rule, t, v, s)
		} else {
			holds = c.Validator.passes(rule, value, s.parent())
		}
		if !holds {
			c.Fault(rule.Name, c.Validator.Message(rule, t, s.in))
			return
		}
	}
	switch {
	case t.Kind == Map && (rules.Keys != nil || rules.Elem != nil):
		c.checkEntries(rules, v, s)
	case rules.Elem != nil:
		for i := 0; i < v.Len() && !c.Full(); i++ {
			c.EnterIndex(i)
			c.checkElement(rules.Elem, t.Elem, v.Index(i), s)
			c.Leave()
		}
	}
}

func (c *Checker) checkElement(rules *Rules, t *Type, v reflect.Value, s scope) {
	switch {
	case rules == nil, rules.OmitEmpty && v.IsZero():
	case t.Kind == JSON && t.Convert == nil && t.Nullable() && t.writesNull(v):
		c.checkAbsent(rules, s)
	default:
		c.checkRules(rules, t, v, s)
	}
}

func (c *Checker) checkEntries(rules *Rules, v reflect.Value, s scope) {
	t := rules.on
	entries, err := Encoder{Unchecked: true}.Entries(t, v)
	if err != nil {
		c.Fault(CodeInvalidType, "has a key that "+t.Key.Expected())
	}
	for i := 0; i < len(entries) && !c.Full(); i++ {
		entry := entries[i]
		c.Enter(entry.Name)
		if rules.Keys != nil {
			c.checkKey(rules.Keys, t.Key, entry, s)
		}
		c.checkElement(rules.Elem, t.Elem, entry.Value, s)
		c.Leave()
	}
}

// checkKey runs all of a key's rules, of which the decoder has run none.
func (c *Checker) checkKey(rules *Rules, t *Type, entry Entry, s scope) {
	key, _, err := t.Open(entry.Key)
	if err == nil && (t.Kind != Text || c.checkText(rules, []byte(entry.Name))) {
		c.checkElement(rules, rules.on, key, s)
	}
}

// checkText runs the rules that are about the text that was sent, and reports whether they hold.
func (c *Checker) checkText(rules *Rules, text []byte) bool {
	if len(text) == 0 && rules.Required {
		c.Fault(CodeRequired, isEmptyText)
		return false
	}
	if len(text) == 0 && rules.OmitEmpty && c.path[len(c.path)-1].index != member {
		return true
	}
	for i := range rules.List {
		rule := &rules.List[i]
		var holds bool
		switch {
		case !c.Validator.readsText(rule):
			continue
		case rule.bound != nil:
			holds = rule.bound.holdsForDecimal(text)
		default:
			holds = c.Validator.passes(rule, reflect.ValueOf(string(text)), reflect.Value{})
		}
		if !holds {
			c.Fault(rule.Name, c.Validator.Message(rule, rules.on, nil))
			return false
		}
	}
	return true
}

package schema

import "reflect"

// A Checker applies defaults, presence and rules to one input while a decoder
// of any wire format walks it, and collects the faults.
type Checker struct {
	Validator *Validator // nil skips validate rules
	MaxFaults int

	path   []step
	faults Faults
}

// Presence is what a decoder found for one field.
type Presence uint8

// The outcomes for a field.
const (
	Absent  Presence = iota
	Present          // null too, where the type has it
	Faulty           // a fault is recorded, and the value means nothing
)

// A scope is the field whose rules are running, with the struct that holds it.
type scope struct {
	field *Field
	in    *Type
	value reflect.Value
}

// parent returns the struct in which validator would look for other fields: the one that declares this one.
func (s scope) parent() reflect.Value {
	v, ok := follow(s.value, s.field.Index[:len(s.field.Index)-1])
	if v = reflect.Indirect(v); !ok || !v.IsValid() {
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
	for i, f := range t.Fields {
		if found[i] == Absent && f.Default != nil {
			f.fillDefault(f.Target(v))
			found[i] = Present
		}
	}
	for i, f := range t.Fields {
		switch {
		case found[i] == Absent && f.Required:
			c.Enter(f.Name)
			c.Fault(CodeRequired, isRequired)
			c.Leave()
		case found[i] == Faulty || c.Validator == nil || f.Rules.empty():
		case found[i] == Absent:
			c.Enter(f.Name)
			c.checkAbsent(&f.Rules, f.Type, scope{f, t, v})
			c.Leave()
		case f.onlyBounds && f.Rules.boundsHold(f.Target(v)):
		default:
			c.Enter(f.Name)
			c.checkRules(&f.Rules, f.Type, f.Target(v), scope{f, t, v})
			c.Leave()
		}
	}
}

func (f *Field) fillDefault(v reflect.Value) {
	if f.defaultValue.IsValid() {
		v.Set(f.defaultValue)
		return
	}
	_ = Decoder{}.Decode(f.Default, f.Type, v) // it decoded when the type was analysed
}

// checkAbsent runs the only rules that a missing or null value has.
func (c *Checker) checkAbsent(rules *Rules, t *Type, s scope) {
	if rules.Required {
		c.Fault(CodeRequired, isRequired)
		return
	}
	for i := range rules.List {
		if rule := &rules.List[i]; rule.demandsPresence() && !c.Validator.passes(rule, reflect.ValueOf(""), s.parent()) {
			c.Fault(rule.Name, c.Validator.Message(rule, t.Base(), s.in))
			return
		}
	}
}

func (c *Checker) checkRules(rules *Rules, t *Type, v reflect.Value, s scope) {
	wrapped := t.Kind == Pointer || t.Kind == Optional
	v, ok := t.Unwrap(v)
	if t = t.Base(); !ok || t.Kind == Any && v.IsNil() {
		c.checkAbsent(rules, t, s)
		return
	}
	if rules.Required && t.Kind == String && v.Len() == 0 {
		c.Fault(CodeRequired, "must not be empty")
		return
	}
	for i := range rules.List {
		rule, value := &rules.List[i], v
		if wrapped && rule.forbidsPresence() {
			value = reflect.ValueOf(true) // the handler can tell that it was sent, even if it is zero
		}
		switch {
		case rule.bound != nil && rule.bound.holds(v):
		case rule.bound == nil && t.Kind != String && rule.demandsPresence():
		case !c.Validator.passes(rule, value, s.parent()):
			c.Fault(rule.Name, c.Validator.Message(rule, t, s.in))
			return
		}
	}
	if rules.Elem != nil || rules.Keys != nil {
		c.checkElements(rules, t, v, s)
	}
}

func (c *Checker) checkElements(rules *Rules, t *Type, v reflect.Value, s scope) {
	check := func(rules *Rules, t *Type, v reflect.Value) {
		if rules != nil && (!rules.OmitEmpty || !v.IsZero()) {
			c.checkRules(rules, t, v, s)
		}
	}
	if t.Kind != Map {
		for i := 0; i < v.Len() && !c.Full(); i++ {
			c.EnterIndex(i)
			check(rules.Elem, t.Elem, v.Index(i))
			c.Leave()
		}
		return
	}
	entries, err := Encoder{Unchecked: true}.Entries(t, v)
	if err != nil {
		c.Fault(CodeInvalidType, "has a key that "+t.Key.Expected())
	}
	for i := 0; i < len(entries) && !c.Full(); i++ {
		c.Enter(entries[i].Name)
		check(rules.Keys, t.Key, entries[i].Key)
		check(rules.Elem, t.Elem, entries[i].Value)
		c.Leave()
	}
}

package schema

import (
	"reflect"
	"strconv"
)

// member reads a member's name. It reports false, having skipped the value, if
// a later member replaces this one or there is no room for more faults.
func (d *decoding) member() (name []byte, wanted bool, err error) {
	if name, err = d.name(); err != nil {
		return nil, false, err
	}
	if d.stale != nil && (d.Full() || d.stale[d.tokens.InputOffset()]) {
		return nil, false, d.skip()
	}
	return name, true, nil
}

// repeated is called for a member that came before. Faults found so far may belong to the earlier one.
func (d *decoding) repeated() error {
	if d.stale == nil && len(d.faults) > 0 {
		return errRepeated
	}
	return nil
}

func (d *decoding) object(t *Type, v reflect.Value) error {
	if err := d.open(); err != nil {
		return err
	}
	var few [32]Presence
	found := few[:]
	if len(t.Fields) > len(few) {
		found = make([]Presence, len(t.Fields))
	}
	var spellings map[int]string // in Lenient mode, the name by which each field came

	for next := 0; d.more(); {
		name, wanted, err := d.member()
		if err != nil {
			return err
		}
		if !wanted {
			continue
		}
		i, exact := d.findField(t, name, next)
		if i < 0 {
			if err := d.skip(); err != nil {
				return err
			}
			continue
		}
		f := t.Fields[i]
		next = i + 1

		misspelt := !exact
		if d.mode == Lenient {
			if spellings == nil {
				spellings = map[int]string{}
			}
			earlier, seen := spellings[i]
			misspelt = seen && earlier != string(name)
			spellings[i] = string(name)
		}

		d.Enter(f.Name)
		if misspelt {
			d.Fault(CodeMisspelt, d.spelling(f))
			found[i], err = Faulty, d.skip()
		} else {
			found[i], err = d.field(f, v, found[i] != Absent)
		}
		if err != nil {
			return err
		}
		d.Leave()
	}
	if d.mode != Trusting {
		d.FinishStruct(t, v, found)
	}
	return d.close()
}

// findField returns the position of the field that name means, or -1. Members mostly come in order, so it tries next first.
func (d *decoding) findField(t *Type, name []byte, next int) (i int, exact bool) {
	if next < len(t.Fields) && t.Fields[next].Name == string(name) {
		return next, true
	}
	if i, ok := t.byName[string(name)]; ok {
		return i, true
	}
	if d.mode != Trusting {
		d.folded = fold(d.folded[:0], name, d.mode == Lenient)
		if i, ok := t.byFold[string(d.folded)]; ok {
			return i, false
		}
	}
	return -1, false
}

func (d *decoding) spelling(f *Field) string {
	if d.mode == Lenient {
		return "is given twice, in different spellings"
	}
	return "must be spelled " + strconv.Quote(f.Name)
}

func (d *decoding) field(f *Field, in reflect.Value, repeat bool) (Presence, error) {
	if repeat {
		if err := d.repeated(); err != nil {
			return Faulty, err
		}
		f.Target(in).SetZero()
	}
	if d.mode == Lenient && d.tokens.PeekKind() == 'n' && f.Type.Kind != Optional {
		return Absent, d.skip()
	}
	if d.Validator != nil {
		if f.Rules.Required && f.Type.Kind == JSON && d.tokens.PeekKind() == 'n' {
			d.Fault(CodeRequired, isRequired) // once the type has read it, null can't be told from a value
			return Faulty, d.skip()
		}
		d.tooMany = f.tooMany
	}
	ok, err := d.value(f.Type, f.Target(in))
	d.tooMany = 0
	if !ok {
		return Faulty, err
	}
	return Present, err
}

func (d *decoding) entries(t *Type, v reflect.Value) error {
	if err := d.open(); err != nil {
		return err
	}
	v.Set(reflect.MakeMap(t.Go))
	key, elem := reflect.New(t.Key.Go).Elem(), reflect.New(t.Elem.Go).Elem()
	for d.more() {
		name, wanted, err := d.member()
		if err != nil {
			return err
		}
		if wanted {
			key.SetZero()
			elem.SetZero()
			d.Enter(string(name))
			if err := d.entry(t, v, name, key, elem); err != nil {
				return err
			}
			d.Leave()
		}
	}
	return d.close()
}

func (d *decoding) entry(t *Type, v reflect.Value, name []byte, key, elem reflect.Value) error {
	if !setKey(name, t.Key, key) || d.mode != Trusting && !t.Key.Allows(key) {
		d.Fault(CodeInvalidType, "as a key, "+t.Key.Expected())
		return d.skip()
	}
	if len(d.faults) > 0 && v.MapIndex(key).IsValid() {
		if err := d.repeated(); err != nil {
			return err
		}
	}
	switch {
	case d.Full():
		return d.skip()
	case d.mode == Lenient && d.tokens.PeekKind() == 'n' && !t.Elem.Nullable():
		v.SetMapIndex(key, reflect.Value{})
		return d.skip()
	}
	_, err := d.value(t.Elem, elem)
	v.SetMapIndex(key, elem)
	return err
}

// findStale returns where each member's name ends, if a later member of its object has the same name.
func (d *decoding) findStale(data []byte) (map[int64]bool, error) {
	d.reset(data)
	stale := map[int64]bool{}
	var walk func() error
	walk = func() error {
		kind := d.tokens.PeekKind()
		if kind != '{' && kind != '[' {
			return d.skip()
		}
		if err := d.open(); err != nil {
			return err
		}
		latest := map[string]int64{}
		for d.more() {
			if kind == '{' {
				name, err := d.name()
				if err != nil {
					return err
				}
				if earlier, ok := latest[string(name)]; ok {
					stale[earlier] = true
				}
				latest[string(name)] = d.tokens.InputOffset()
			}
			if err := walk(); err != nil {
				return err
			}
		}
		return d.close()
	}
	return stale, walk()
}

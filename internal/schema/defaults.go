package schema

import (
	"reflect"
	"slices"
	"strconv"
	"time"
)

// readDefaults turns each default tag into JSON. The tag is bare text for what is a string on the wire.
func (a *analysis) readDefaults() {
	for _, f := range a.fields {
		text, ok := f.Tag.Lookup("default")
		if !ok {
			continue
		}
		base := f.Type.Base()
		if base.Wire != nil {
			base = base.Wire
		}
		if d, err := time.ParseDuration(text); err == nil && base.Go == durationType {
			text = strconv.FormatInt(int64(d), 10)
		}
		f.Default = []byte(text)
		if base.isString() {
			f.Default = AppendString(nil, text)
		}
		f.Default = orMissingInput(f.Default, f.Type)
	}
}

// tryDefaults decodes each default, with the defaults of the fields that it leaves out.
func (a *analysis) tryDefaults() {
	for _, f := range a.fields {
		if f.Default == nil {
			continue
		}
		var c Checker
		v := f.Type.New()
		c.fillDefault(f, v)
		switch {
		case c.endless == f:
			a.fail(f, "default %q contains itself, as it leaves this field out again; set the field in it, or remove it",
				f.Tag.Get("default"))
		case c.endless != nil:
			// The field whose default is endless gets the error.
		case c.Err() != nil:
			a.fail(f, "default %q doesn't fit type %s: %w; correct it", f.Tag.Get("default"), f.Type.Go, c.Err())
		default:
			if _, ok := scalarKind(v.Type()); ok {
				f.defaultValue = v
			}
		}
	}
}

// fillDefault sets v to the default of f. No rule is run on it.
func (c *Checker) fillDefault(f *Field, v reflect.Value) {
	if f.defaultValue.IsValid() {
		v.Set(f.defaultValue)
		return
	}
	if c.endless == nil && slices.Contains(c.filling, f) {
		c.endless = f
	}
	if c.endless != nil {
		return
	}
	validator := c.Validator
	c.Validator = nil
	c.filling = append(c.filling, f)
	c.decodePart(f.Default, f.Type, v)
	c.filling = c.filling[:len(c.filling)-1]
	c.Validator = validator
}

// fillDefaults gives the missing fields of the struct v their defaults.
func (c *Checker) fillDefaults(t *Type, v reflect.Value, found []Presence) {
	for i, f := range t.Fields {
		if found[i] != Absent || f.Default == nil || c.Full() {
			continue
		}
		// What a server wrote lacks an omittable field because that was empty, not because it is older.
		if c.Trusting && f.Omittable() {
			continue
		}
		c.fillDefault(f, c.target(f, v))
		found[i] = Present
	}
}

package schema

import (
	"errors"
	"maps"
	"reflect"
	"slices"
)

// SniffLen is how many of a file's first bytes tell its type.
const SniffLen = 4096

// An Upload is one file that came with an input.
type Upload struct {
	File reflect.Value // a procedure.File
	Size int64
	Head []byte // its first SniffLen bytes, or all of them
}

// A FilePlace says where a type may have files.
type FilePlace uint8

// The places.
const (
	NoFiles    FilePlace = iota
	FileFields           // in the fields of the type itself, as a mutation's input may
	WholeFile            // the type itself may be a File, as a query's result may
)

// IsFile reports whether the field is a File, a pointer to one, or a slice of them.
func (f *Field) IsFile() bool { return f.file }

// FileFields returns those of a struct's fields for which [Field.IsFile] is true.
func (t *Type) FileFields() []*Field { return t.files }

func isFileField(t *Type) bool {
	if t.Convert == nil && (t.Kind == Slice || t.Kind == Pointer && t.null == nil) {
		t = t.Elem
	}
	return t.Kind == File && t.Convert == nil
}

// holdsFiles reports whether t is a File or a slice of them.
func holdsFiles(t *Type) bool {
	return t.Kind == File || t.Kind == Slice && t.Elem.Kind == File
}

// CheckFiles returns an error for each file in t that is not in the given place.
func (t *Type) CheckFiles(place FilePlace) error {
	const misplaced = "a procedure.File must be a top-level field of a mutation's input (File, *File or []File), " +
		"or a query's whole result; move it there, or use []byte for a small one"
	if t.Kind == File && t.Convert == nil && place == WholeFile {
		return nil
	}
	var errs []error
	w := walker{seen: map[*Type]bool{}, input: true}
	w.visit = func(inner *Type, via *Field) {
		for _, f := range inner.Fields {
			if isFileField(f.Type) {
				errs = append(errs, fieldError(f, misplaced))
			}
		}
		if inner.Kind == File && (via == nil || !isFileField(via.Type)) {
			errs = append(errs, fieldError(via, misplaced))
		}
	}
	if place != FileFields || t.Kind != Struct || t.Convert != nil {
		w.walk(t, nil)
		return errors.Join(errs...)
	}
	// If the struct contains itself, the walk comes back to it, and finds its files at a deeper level.
	for _, f := range t.Fields {
		if !isFileField(f.Type) {
			w.walk(f.Type, f)
		}
	}
	return errors.Join(errs...)
}

// attachFiles sets the file fields of the struct v from the parts that came with the input.
func (c *Checker) attachFiles(t *Type, v reflect.Value, found []Presence, parts map[string][]Upload) {
	for _, f := range t.files {
		i := t.byName[f.Name]
		if found[i] != Faulty {
			if found[i] != Absent {
				f.Target(v).SetZero() // the JSON had null or an empty list
			}
			c.EnterField(f)
			found[i] = c.attach(f, v, parts[f.Name])
			c.Leave()
		}
	}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		if i, ok := t.byName[name]; !ok || !t.Fields[i].file {
			c.Enter(name)
			c.Fault(CodeInvalidType, "is not a field that takes a file")
			c.Leave()
		}
	}
}

func (c *Checker) attach(f *Field, in reflect.Value, uploads []Upload) Presence {
	switch {
	case f.Type.Kind == Slice:
		return c.attachList(f, in, uploads)
	case len(uploads) == 0:
		return Absent
	case len(uploads) > 1:
		c.Fault(CodeInvalidType, "must be one file, but was sent more than once")
		return Faulty
	case !c.checkFile(f.FileRules(), uploads[0]):
		return Faulty
	}
	v := f.Target(in)
	if f.Type.Kind == Pointer {
		v = f.Type.makePresent(v)
	}
	v.Set(uploads[0].File)
	return Present
}

func (c *Checker) attachList(f *Field, in reflect.Value, uploads []Upload) Presence {
	list := reflect.MakeSlice(f.Type.Go, len(uploads), len(uploads))
	if len(uploads) == 0 && (f.Rules.Required || f.Rules.conditional || f.Rules.OmitEmpty || f.Omittable()) {
		return Absent
	}
	for i, upload := range uploads {
		list.Index(i).Set(upload.File)
		c.EnterIndex(i)
		c.checkFile(f.FileRules(), upload)
		c.Leave()
	}
	f.Target(in).Set(list)
	return Present
}

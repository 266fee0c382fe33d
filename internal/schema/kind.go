package schema

import "strconv"

// Kind is the wire shape of a type. The order of the constants means nothing.
type Kind uint8

// The kinds. Sizes, such as that of an integer, are read from [Type.Go].
const (
	None     Kind = iota // procedure.None: null on the way out, anything on the way in
	Bool                 // true or false
	Int                  // a signed integer, time.Duration too
	Uint                 // an unsigned integer
	Float                // a finite number
	String               // a string
	Bytes                // a base64 string
	Time                 // an RFC 3339 string
	Text                 // a string that the type reads and writes itself
	JSON                 // a value that the type reads and writes itself; see Type.Wire
	Any                  // an interface: any JSON value
	Slice                // an array of Elem, never null
	Array                // an array of exactly Go.Len() Elem
	Map                  // an object from Key to Elem, never null
	Struct               // an object of Fields
	Pointer              // Elem or null: a Go pointer, or a type such as sql.NullString that is declared to act as one
	Optional             // procedure.Optional: Elem, null or missing
	Union                // an object that is one of Cases, with a member Tag that says which
	File                 // procedure.File, which travels beside the JSON

	kindCount = iota
)

var kindNames = [kindCount]string{
	None:     "None",
	Bool:     "Bool",
	Int:      "Int",
	Uint:     "Uint",
	Float:    "Float",
	String:   "String",
	Bytes:    "Bytes",
	Time:     "Time",
	Text:     "Text",
	JSON:     "JSON",
	Any:      "Any",
	Slice:    "Slice",
	Array:    "Array",
	Map:      "Map",
	Struct:   "Struct",
	Pointer:  "Pointer",
	Optional: "Optional",
	Union:    "Union",
	File:     "File",
}

// Kinds returns every kind.
func Kinds() []Kind {
	kinds := make([]Kind, kindCount)
	for i := range kinds {
		kinds[i] = Kind(i)
	}
	return kinds
}

// String returns the name of the kind's constant.
func (k Kind) String() string {
	if k >= kindCount {
		return "Kind(" + strconv.Itoa(int(k)) + ")"
	}
	return kindNames[k]
}

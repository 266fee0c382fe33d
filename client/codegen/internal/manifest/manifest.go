// Package manifest is the format of treerpc.json, which docs/manifest.md specifies.
//
// Users commit these files, so whatever [Read] has accepted once it accepts for good. A member may be added
// within a format if a reader that ignores it is still right. Anything else needs a new format number.
package manifest

import "github.com/go-json-experiment/json/jsontext"

// Format is the number of the format that [Build] writes, and the highest that [Read] knows.
const Format = 1

// A Manifest describes a router as its clients see it.
type Manifest struct {
	Generated  string                `json:"generated,omitzero"`
	Format     int                   `json:"format"`
	Procedures map[string]*Procedure `json:"procedures"` // by path
	Types      map[string]*Type      `json:"types"`      // by the names that references use
}

// A Doc is what a procedure, a named type or a field says of itself.
type Doc struct {
	Description string `json:"description,omitzero"`
	Deprecated  string `json:"deprecated,omitzero"` // why, or what to use instead
}

// A Procedure is a query, a mutation or a subscription.
type Procedure struct {
	Kind   string `json:"kind"`
	Result string `json:"result"` // "value", "stream" or "file"
	Doc    `json:",inline"`

	Input         *Type            `json:"input"`
	InputOptional bool             `json:"inputOptional,omitzero"`
	Output        *Type            `json:"output"`
	Errors        map[string]Error `json:"errors,omitempty"` // by code

	Idempotent bool   `json:"idempotent,omitzero"`
	Positions  bool   `json:"positions,omitzero"`
	MaxUpload  int64  `json:"maxUpload,omitzero"` // set just when the input has files
	Cache      *Cache `json:"cache,omitzero"`
}

// An Error is one that a procedure declares.
type Error struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
	Details *Type  `json:"details,omitzero"`
}

// Cache is a query's caching policy, with its times in seconds.
type Cache struct {
	Public               bool  `json:"public,omitzero"`
	MaxAge               int64 `json:"maxAge"`
	StaleWhileRevalidate int64 `json:"staleWhileRevalidate,omitzero"`
}

// A Kind is the shape of a [Type] on the wire.
type Kind string

// The kinds.
const (
	Ref     Kind = "ref"
	None    Kind = "none"
	Any     Kind = "any"
	Boolean Kind = "boolean"
	Integer Kind = "integer"
	Number  Kind = "number"
	String  Kind = "string"
	Bytes   Kind = "bytes"
	Time    Kind = "time"
	File    Kind = "file"
	Array   Kind = "array"
	Map     Kind = "map"
	Object  Kind = "object"
	Union   Kind = "union"
)

// A Type is the type of a value at one place, or the definition of a named type.
type Type struct {
	Kind Kind   `json:"kind"`
	Name string `json:"name,omitzero"` // of a Ref: a key of Manifest.Types
	Doc  `json:",inline"`

	// Nullable is never set in a definition, nor in a field's own type: the field says it for each direction.
	Nullable bool `json:"nullable,omitzero"`
	// Parsed says that the application's code reads an input of this type, and may refuse it.
	Parsed bool `json:"parsed,omitzero"`
	// ReadAs, if set, takes this type's place in inputs.
	ReadAs *Type `json:"readAs,omitzero"`

	Bits     int              `json:"bits,omitzero"`     // of an Integer or Number
	Unsigned bool             `json:"unsigned,omitzero"` // of an Integer
	Quoted   bool             `json:"quoted,omitzero"`   // the value stands inside a JSON string
	Format   string           `json:"format,omitzero"`   // of a String
	Values   []jsontext.Value `json:"values,omitzero"`   // of an enum

	Length   *int    `json:"length,omitzero"`   // of an Array whose length is fixed
	Keys     *Type   `json:"keys,omitzero"`     // of a Map
	Elements *Type   `json:"elements,omitzero"` // of an Array or Map
	Fields   []Field `json:"fields,omitzero"`   // of an Object
	Tag      string  `json:"tag,omitzero"`      // of a Union: the member that names the case
	Cases    []Case  `json:"cases,omitzero"`    // of a Union
}

// A Field is a member of an object.
type Field struct {
	Name string `json:"name"`
	Doc  `json:",inline"`
	Type *Type `json:"type"`

	OptionalInput  bool `json:"optionalInput,omitzero"`
	NullableInput  bool `json:"nullableInput,omitzero"`
	OptionalOutput bool `json:"optionalOutput,omitzero"`
	NullableOutput bool `json:"nullableOutput,omitzero"`

	// ZeroIsGiven says that the rules between the object's fields count this one as given even if it is zero.
	ZeroIsGiven bool `json:"zeroIsGiven,omitzero"`

	Default jsontext.Value `json:"default,omitzero"`
	Rules   *Rules         `json:"rules,omitzero"`
	Files   *FileRules     `json:"files,omitzero"`
}

// A Case is one of a union's objects, which doesn't list the tag among its fields.
type Case struct {
	Tag  string `json:"tag"`
	Type *Type  `json:"type"`
}

// Rules are what an input must pass, beyond having its type.
type Rules struct {
	Required   bool   `json:"required,omitzero"`   // not null, and for a string not empty
	ZeroPasses bool   `json:"zeroPasses,omitzero"` // a zero value, such as "", skips the rules
	Checks     []Rule `json:"checks,omitzero"`
	Keys       *Rules `json:"keys,omitzero"`
	Elements   *Rules `json:"elements,omitzero"`
}

// A Rule is one rule of a validate tag, with what it means where that can be said in any language.
type Rule struct {
	Name    string   `json:"name"`
	Param   string   `json:"param,omitzero"`
	Message string   `json:"message"`
	Custom  bool     `json:"custom,omitzero"` // the application defines it
	Fields  []string `json:"fields,omitzero"` // the other fields that it looks at

	Operator string           `json:"operator,omitzero"` // compares a number or a length with Limit
	Limit    string           `json:"limit,omitzero"`
	Values   []jsontext.Value `json:"values,omitzero"`
	Pattern  string           `json:"pattern,omitzero"`
	Negated  bool             `json:"negated,omitzero"` // Values or Pattern must not match
}

// FileRules hold for each file of a field.
type FileRules struct {
	MinSize int64    `json:"minSize,omitzero"`
	MaxSize int64    `json:"maxSize,omitzero"`
	Types   []string `json:"types,omitzero"`
}

// Resolve returns the definition that t refers to, or t itself if it is no reference.
func (m *Manifest) Resolve(t *Type) *Type {
	for t.Kind == Ref {
		t = m.Types[t.Name]
	}
	return t
}

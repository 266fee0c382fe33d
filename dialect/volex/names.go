package volex

import (
	"regexp"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// reserved lists the words of Volex, the keywords of TypeScript and of Rust,
// and the names that generated code uses itself.
var reserved = strings.Fields(`
	struct message enum union service fn stream bool string u8 u16 u32 u64 i8 i16 i32 i64 f32 f64

	arguments await break case catch class const continue debugger default delete do else eval export extends
	false finally for function if implements import in instanceof interface let new null package private
	protected public return static super switch this throw true try typeof var void while with yield

	_ Self abstract as async become box crate dyn extern final gen impl loop macro match mod move mut override
	priv pub ref self trait type unsafe unsized use virtual where

	buf index length`)

// These break the generated TypeScript, but each in only one place.
var (
	reservedTypes   = []string{"Map", "Promise"}           // they would hide the global types
	reservedMethods = []string{"constructor", "transport"} // the client's class has them
	reservedFields  = []string{"wireType"}                 // a variable of the decoder's
)

var notInName = regexp.MustCompile(`^[0-9]|[^A-Za-z0-9_]|^$`)

// A scope holds names that must differ. Generators restyle names, so they must differ in more than style.
type scope struct {
	describe.Scope
	words []string // reserved here, besides those that are everywhere
}

func newScope(words []string) *scope {
	return &scope{Scope: describe.Scope{Fold: schema.Fold}, words: words}
}

// newFieldScope returns the scope of one type's fields.
func newFieldScope() *scope {
	s := newScope(reservedFields)
	// Every generated Go type has the method Encode. A field in Go loses its '_', so this one needs a number.
	s.Reserved = func(name string) bool { return describe.Pascal(name) == "Encode" }
	return s
}

// claim returns the name nearest to wanted that is valid and free, and takes it.
func (s *scope) claim(wanted string) string {
	name := notInName.ReplaceAllString(wanted, "_")
	if slices.Contains(reserved, name) || slices.Contains(s.words, name) {
		name += "_"
	}
	return s.Claim(name)
}

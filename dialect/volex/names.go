package volex

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/schema"
)

// reserved lists the words of Volex, the keywords of TypeScript and of Rust, and the names that generated code uses itself.
var reserved = strings.Fields(`
	struct message enum union service fn stream bool string u8 u16 u32 u64 i8 i16 i32 i64 f32 f64

	arguments await break case catch class const continue debugger default delete do else eval export extends
	false finally for function if implements import in instanceof interface let new null package private
	protected public return static super switch this throw true try typeof var void while with yield

	_ Self abstract as async become box crate dyn extern final gen impl loop macro match mod move mut override
	priv pub ref self trait type unsafe unsized use virtual where

	buf index length`)

var notInName = regexp.MustCompile(`^[0-9]|[^A-Za-z0-9_]|^$`)

// A scope holds names that must differ. Generators restyle names, so they must differ in more than style.
type scope map[string]bool

func (s scope) has(name string) bool { return s[schema.Fold(name)] }

// claim returns the name nearest to wanted that is valid and free, and takes it.
func (s scope) claim(wanted string) string {
	base := notInName.ReplaceAllString(wanted, "_")
	if slices.Contains(reserved, base) {
		base += "_"
	}
	name := base
	for n := 2; s.has(name); n++ {
		name = base + strconv.Itoa(n)
	}
	s[schema.Fold(name)] = true
	return name
}

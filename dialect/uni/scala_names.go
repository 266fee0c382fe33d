package uni

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe/idl"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
)

// Both ends match names whatever their letter case, '_' and '-'. So a name that Scala can't take is respelled here.

var (
	// identifier matches a name that needs no backticks. One that ends in '_' would swallow the colon after it.
	identifier = regexp.MustCompile(`^[A-Za-z](\w*[A-Za-z0-9])?$`)
	// quotable matches a name that backticks can hold: printable ASCII but for a space, a backslash and a backtick.
	quotable = regexp.MustCompile(`^[!-\[\]-_a-~]+$`)

	keywords = strings.Fields(`
		abstract case catch class def do else enum erased export extends false final finally for forSome given
		if implicit import inline lazy macro match new null object override package private protected return
		sealed super then this throw trait true try type using val var while with yield`)
	// inherited lists the members that every case class has already.
	inherited = strings.Fields(`
		asInstanceOf canEqual clone copy eq equals finalize getClass hashCode isInstanceOf ne notify notifyAll
		productArity productElement productElementName productElementNames productIterator productPrefix
		synchronized toString wait`)
	// ofEnums lists those that every enum has too.
	ofEnums = strings.Fields("fromOrdinal ordinal valueOf values")
	// generated lists the names that a generated client uses inside its methods.
	generated = []string{"client", "rpc"}
	// builtIns lists the names that the file relies on.
	builtIns = strings.Fields("Boolean Double Float Instant Int Long Map None Option Seq String Unit")
)

func traitName(service string) string {
	if slices.Contains(builtIns, service) {
		return strings.ToUpper(service)
	}
	return service
}

// bareName spells a method or parameter, which Uni's generator copies without backticks.
func bareName(name string) string {
	name = respell(name)
	if slices.Contains(keywords, name) || slices.Contains(generated, name) {
		return capitalize(name)
	}
	return name
}

// fieldName spells a field of a case class.
func fieldName(name string) string { return quote(respell(name)) }

func respell(name string) string {
	if !identifier.MatchString(name) {
		name = services.Camel(name)
	}
	if slices.Contains(inherited, name) {
		return capitalize(name)
	}
	return name
}

func capitalize(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

func quote(name string) string {
	if identifier.MatchString(name) && !slices.Contains(keywords, name) {
		return name
	}
	return "`" + name + "`"
}

// objection returns what keeps t from being a case class, or "".
func objection(t *schema.Type) string {
	byFold := map[string]string{}
	for _, f := range idl.Fields(t) {
		folded := schema.Fold(f.Name)
		switch {
		case folded == "" || !quotable.MatchString(f.Name):
			return fmt.Sprintf("Scala can't spell the JSON name %q of %s", f.Name, f)
		case byFold[folded] != "":
			return fmt.Sprintf("Uni can't tell the JSON name %q of %s from %q", f.Name, f, byFold[folded])
		}
		byFold[folded] = f.Name
	}
	return ""
}

package codegen

import (
	"cmp"
	"encoding/json"
	"fmt"
	"go/token"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// A goUse says which ways the values of a type travel. One copy of the type serves for both.
type goUse struct {
	input  bool
	output bool
}

// declare writes the client's copy of a named type.
func (f *goFile) declare(named *describe.Named) {
	t := named.Type
	original, _, _ := strings.Cut(describe.GoType(t).Name(), "[")
	f.body.WriteString(goComment(f.typeDoc(t).renamed(original, named.Name)))
	if t.Kind == schema.Union {
		f.union(named)
		return
	}

	use := goUse{input: named.Input, output: named.Output}
	shape := f.shapeOf(t, use, named.Input)
	if needsAlias(shape) || copiedAs(t, use).Kind == schema.Union {
		f.printf("type %s = %s\n\n", named.Name, shape)
		return
	}
	f.printf("type %s %s\n\n", named.Name, shape)

	wire := cmp.Or(t.Wire, t)
	constant := jsonschema.Primitive(wire) || wire.Kind == schema.Float || wire.Kind == schema.Text
	if t.Enum != nil && constant {
		f.enum(named)
	}
}

// needsAlias reports whether a type that is defined by this shape would lose the methods that encode it.
func needsAlias(shape string) bool {
	return shape == "time.Time" || strings.HasPrefix(shape, "json.") || strings.HasPrefix(shape, "procedure.")
}

var numberWords = strings.NewReplacer("-", "Minus", ".", "Point")

func (f *goFile) enum(named *describe.Named) {
	var constants []string
	f.printf("// The values of [%s]. A newer server may send others.\nconst (\n", named.Name)
	for _, v := range named.Type.Enum {
		literal := v.JSON
		word := numberWords.Replace(v.JSON)
		if text, ok := schema.Unquote([]byte(v.JSON)); ok {
			literal = strconv.Quote(text)
			word = text
		}
		name := f.names.Claim(named.Name + cmp.Or(goWords(word), "Blank"))
		f.printf("%s %s = %s\n", name, named.Name, literal)
		constants = append(constants, name)
	}
	f.printf(")\n\n// Values returns every %s.\n", named.Name)
	f.printf("func (%[1]s) Values() []%[1]s {\nreturn []%[1]s{%[2]s}\n}\n\n", named.Name, strings.Join(constants, ", "))
}

// union writes an interface that only the copies of its cases have, and one more case for a newer server's.
func (f *goFile) union(named *describe.Named) {
	t := named.Type
	marker := "is" + named.Name
	f.printf("type %s interface {\n%s()\n}\n\n", named.Name, marker)

	var cases strings.Builder
	for _, c := range t.Cases {
		name := f.typeOf(c.Type, goUse{input: named.Input, output: named.Output})
		if f.Named(c.Type) == nil { // only a type with a name can have methods
			shape := name
			name = f.names.Claim(named.Name + goWords(c.Tag))
			f.printf("// %s is a case of [%s].\ntype %[1]s %[3]s\n\n", name, named.Name, shape)
		}
		f.printf("func (%s) %s() {}\n\n", name, marker)
		fmt.Fprintf(&cases, "%s[%s](%q),\n", f.from(wiretypePackage, "Case"), name, c.Tag)
	}

	other := f.names.Claim("Unknown" + named.Name)
	f.printf("// %s is a case of [%s] that only a newer server knows. It can be sent back as it came.\n",
		other, named.Name)
	f.printf("type %s struct {\nTag string\nJSON %s // the whole object, with its tag\n}\n\n",
		other, f.from("encoding/json", "RawMessage"))
	f.printf("func (%s) %s() {}\n\n", other, marker)
	fmt.Fprintf(&cases, "%s[%s](),\n", f.from(wiretypePackage, "OtherCase"), other)

	declaration := fmt.Sprintf("%s[%s](%q,\n%s)", f.from(wiretypePackage, "Union"), named.Name, t.Tag, cases.String())
	f.unions = append(f.unions, declaration)
}

// declareUnions writes the function that declares the file's unions, if it has any.
func (f *goFile) declareUnions() {
	if f.unions != nil {
		f.printf("func init() {\n%s\n}\n", strings.Join(f.unions, "\n"))
	}
}

// copiedAs returns the type whose shape the copy of t has. Where that is a JSON type, the copy is raw JSON.
func copiedAs(t *schema.Type, use goUse) *schema.Type {
	readByFields := use.input && t.ByFields() != nil
	switch {
	case readByFields && use.output:
		return t // no one struct is both what it reads and what it writes
	case readByFields:
		return t.ByFields()
	case t.Wire != nil:
		return copiedAs(t.Wire, use)
	default:
		return t
	}
}

// typeOf returns t's name, or else its shape.
func (f *goFile) typeOf(t *schema.Type, use goUse) string {
	if named := f.Named(t); named != nil {
		return named.Name
	}
	return f.shapeOf(t, use, true)
}

// shapeOf returns a type that is the same as t on the wire. If t is a struct,
// sent says whether its fields are left out where an input may lack them, or else where a result may.
func (f *goFile) shapeOf(t *schema.Type, use goUse, sent bool) string {
	switch t.Kind {
	case schema.None:
		return f.from(procedurePackage, "None")
	case schema.Bool, schema.Int, schema.Uint, schema.Float:
		if t.Go == reflect.TypeFor[time.Duration]() {
			return f.from("time", "Duration")
		}
		return t.Go.Kind().String()
	case schema.String, schema.Text:
		return "string"
	case schema.Bytes:
		return "[]byte"
	case schema.Time:
		return f.from("time", "Time")
	case schema.JSON:
		return f.marshaler(t, use)
	case schema.Any:
		return "any"
	case schema.Slice:
		element := f.typeOf(t.Elem, use)
		if element == "uint8" {
			return "[]uint16" // a []uint8 would be base64
		}
		return "[]" + element
	case schema.Array:
		return fmt.Sprintf("[%d]%s", t.Go.Len(), f.typeOf(t.Elem, use))
	case schema.Map:
		return "map[" + f.typeOf(t.Key, use) + "]" + f.typeOf(t.Elem, use)
	case schema.Pointer:
		return "*" + f.typeOf(t.Elem, use)
	case schema.Optional:
		return f.from(procedurePackage, "Optional") + "[" + f.typeOf(t.Elem, use) + "]"
	case schema.Struct:
		return f.structOf(t, use, sent)
	case schema.Union:
		return f.Named(t).Name
	case schema.File:
		return f.from(procedurePackage, "File")
	}
	panic(describe.UnknownKind(t))
}

// marshaler returns the copy of a type that writes its own JSON.
func (f *goFile) marshaler(t *schema.Type, use goUse) string {
	switch {
	case t.Go == reflect.TypeFor[json.Number]():
		return f.from("encoding/json", "Number")
	case copiedAs(t, use) == t:
		return f.from("encoding/json", "RawMessage")
	case use.input && t.ByFields() != nil:
		return f.typeOf(t.ByFields(), use)
	default:
		return f.typeOf(t.Wire, use)
	}
}

func (f *goFile) structOf(t *schema.Type, use goUse, sent bool) string {
	if len(t.Fields) == 0 {
		return "struct{}"
	}
	var b strings.Builder
	var names describe.Scope
	for _, field := range t.Fields {
		name := field.GoName
		if !token.IsExported(name) {
			name = goMember(name)
		}
		name = names.Claim(name)

		d := f.fieldDoc(field).renamed(field.GoName, name)
		hasDefault := sent && field.Default != nil
		if hasDefault {
			d.text = strings.TrimSpace(d.text + "\nThe default is " + string(field.Default) + ".")
		}
		text := f.typeOf(field.Type, use)
		// Here the zero value means something else than a missing member.
		if (hasDefault || field.ViaPointer) && !canBeUnset(field, use) {
			text = "*" + text
		}
		fmt.Fprintf(&b, "%s%s %s %s\n", goComment(d), name, text, goTag(field, sent))
	}
	return "struct {\n" + b.String() + "}"
}

// canBeUnset reports whether the copy of a field's type has a value of its own for a missing member.
func canBeUnset(f *schema.Field, use goUse) bool {
	switch copiedAs(f.Type, use).Kind {
	case schema.Pointer, schema.Slice, schema.Bytes, schema.Map, schema.Any, schema.JSON, schema.Union:
		return true
	case schema.Optional:
		return !f.ViaPointer // it may hold the struct that it is now flattened into
	case schema.None, schema.Bool, schema.Int, schema.Uint, schema.Float, schema.String,
		schema.Time, schema.Text, schema.Array, schema.Struct, schema.File:
	}
	return false
}

func goTag(f *schema.Field, sent bool) string {
	value := f.Name
	if sent && !f.Required || !sent && f.Omittable() {
		value += ",omitzero"
	}
	if f.Type.Base().Quoted {
		value += ",string"
	}
	if value == "-" {
		value += ","
	}
	tag := "json:" + strconv.Quote(value)
	if strconv.CanBackquote(tag) {
		return "`" + tag + "`"
	}
	return strconv.Quote(tag)
}

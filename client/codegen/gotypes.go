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

// declare writes the client's copy of a named type. One copy serves for inputs and results.
func (f *goFile) declare(named *describe.Named) {
	t := named.Type
	original, _, _ := strings.Cut(t.Go.Name(), "[")
	f.printf("%s", goComment(f.typeDoc(t).renamed(original, named.Name)))

	shape := f.shapeOf(t, named.Input)
	if strings.HasPrefix(shape, "time.Time") || strings.HasPrefix(shape, "json.") || strings.HasPrefix(shape, "procedure.") {
		f.printf("type %s = %s\n\n", named.Name, shape) // a defined type would lose the methods that encode it
		return
	}
	f.printf("type %s %s\n\n", named.Name, shape)
	if wire := cmp.Or(t.Wire, t); t.Enum != nil && (jsonschema.Primitive(wire) || wire.Kind == schema.Float || wire.Kind == schema.Text) {
		f.enum(named)
	}
}

func (f *goFile) enum(named *describe.Named) {
	var constants []string
	f.printf("// The values of [%s]. A newer server may send others.\nconst (\n", named.Name)
	for _, v := range named.Type.Enum {
		literal, word := v.JSON, strings.NewReplacer("-", "Minus", ".", "Point").Replace(v.JSON)
		if text, ok := schema.Unquote([]byte(v.JSON)); ok {
			literal, word = strconv.Quote(text), text
		}
		name := f.names.Claim(named.Name + cmp.Or(goWords(word), "Blank"))
		f.printf("%s %s = %s\n", name, named.Name, literal)
		constants = append(constants, name)
	}
	f.printf(")\n\n// Values returns every %[1]s.\nfunc (%[1]s) Values() []%[1]s {\nreturn []%[1]s{%[2]s}\n}\n\n", named.Name, strings.Join(constants, ", "))
}

// typeOf returns t's name, or else its shape.
func (f *goFile) typeOf(t *schema.Type) string {
	if named := f.Named(t); named != nil {
		return named.Name
	}
	return f.shapeOf(t, true)
}

// shapeOf returns a type that is the same as t on the wire. It is for inputs too, unless input is false.
func (f *goFile) shapeOf(t *schema.Type, input bool) string {
	switch t.Go {
	case reflect.TypeFor[time.Duration]():
		return f.from("time", "Duration")
	case reflect.TypeFor[json.Number]():
		return f.from("encoding/json", "Number")
	}
	switch t.Kind {
	case schema.None:
		return f.from(procedurePackage, "None")
	case schema.Bytes:
		return "[]byte"
	case schema.Time:
		return f.from("time", "Time")
	case schema.Text:
		return "string"
	case schema.JSON:
		if t.Wire != nil {
			return f.typeOf(t.Wire)
		}
		return f.from("encoding/json", "RawMessage")
	case schema.Any:
		return "any"
	case schema.Slice:
		if element := f.typeOf(t.Elem); element != "uint8" {
			return "[]" + element
		}
		return "[]uint16" // a []uint8 would be base64
	case schema.Array:
		return fmt.Sprintf("[%d]%s", t.Go.Len(), f.typeOf(t.Elem))
	case schema.Map:
		return "map[" + f.typeOf(t.Key) + "]" + f.typeOf(t.Elem)
	case schema.Pointer:
		return "*" + f.typeOf(t.Elem)
	case schema.Optional:
		return f.from(procedurePackage, "Optional") + "[" + f.typeOf(t.Elem) + "]"
	case schema.Struct:
		return f.structOf(t, input)
	default:
		return t.Go.Kind().String()
	}
}

func (f *goFile) structOf(t *schema.Type, input bool) string {
	if len(t.Fields) == 0 {
		return "struct{}"
	}
	var b strings.Builder
	names := describe.Scope{}
	for _, field := range t.Fields {
		name := field.GoName
		if !token.IsExported(name) {
			name = goMember(name)
		}
		name = names.Claim(name)

		d, text := f.fieldDoc(field).renamed(field.GoName, name), f.typeOf(field.Type)
		hasDefault := input && field.Default != nil
		if hasDefault {
			d.text = strings.TrimSpace(d.text + "\nThe default is " + string(field.Default) + ".")
		}
		// Here the zero value means something else than a missing member.
		if (hasDefault || field.ViaPointer) && !canBeUnset(field) {
			text = "*" + text
		}
		fmt.Fprintf(&b, "%s%s %s %s\n", goComment(d), name, text, goTag(field, input))
	}
	return "struct {\n" + b.String() + "}"
}

// canBeUnset reports whether the copy of a field's type has a value of its own for a missing member.
func canBeUnset(f *schema.Field) bool {
	t := cmp.Or(f.Type.Wire, f.Type)
	switch t.Kind {
	case schema.Pointer, schema.Slice, schema.Bytes, schema.Map, schema.Any, schema.JSON:
		return true
	default:
		return t.Kind == schema.Optional && !f.ViaPointer // it may hold the struct that it is now flattened into
	}
}

func goTag(f *schema.Field, input bool) string {
	value := f.Name
	if input && !f.Required || !input && f.Omittable() {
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

package uni

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/describe/idl"
	"github.com/treerpc/treerpc/internal/schema"
)

// fields returns a struct's fields as parameters. The names of unnamed structs among them start with stem.
func (w *scala) fields(t *schema.Type, stem string, spell func(string) string) []string {
	var params []string
	for _, f := range idl.Fields(t) {
		text := w.present(f.Type, stem+describe.Pascal(f.Name))
		alwaysSent := !f.Omittable() && !f.Type.Nullable()
		value := literal(text, f.Default)
		switch {
		case f.Type.Kind == schema.Optional: // a default of None would clear what the caller didn't mention
			text = "Option[" + text + "] /* None sets it to null */"
		case alwaysSent && value != "":
			text += " = " + value
		case !alwaysSent || !f.Required: // None is sent as null, which counts as missing
			text = "Option[" + text + "] = None"
		}
		params = append(params, spell(f.Name)+": "+text)
	}
	return params
}

// literal returns a default's JSON as a constant of that Scala type, or "" if it has no such spelling.
func literal(scalaType string, value []byte) string {
	text := string(value)
	_, notInteger := strconv.ParseInt(text, 10, 64)
	switch {
	case text == "":
	case scalaType == "String", scalaType == "Boolean", scalaType == "Int" && notInteger == nil:
		return text
	case scalaType == "Long" && notInteger == nil:
		return text + "L"
	case scalaType == "Double":
		return text + "d"
	case scalaType == "Float":
		return text + "f"
	}
	return ""
}

// expression returns t in Scala. An unnamed struct in it is declared under the name hint.
func (w *scala) expression(t *schema.Type, hint string) string {
	if t.Nullable() && idl.OnWire(t).Kind != schema.None {
		return "Option[" + w.present(t, hint) + "]"
	}
	return w.present(t, hint)
}

// present is expression for the values of t that aren't null.
func (w *scala) present(t *schema.Type, hint string) string {
	t = idl.OnWire(t)
	if t.Quoted {
		return "String"
	}
	switch t.Kind {
	case schema.None:
		return "Unit"
	case schema.Bool:
		return "Boolean"
	case schema.Int, schema.Uint:
		if t.Go.Kind() == reflect.Int32 || t.Go.Bits() < 32 {
			return "Int"
		}
		return "Long"
	case schema.Float:
		if t.Go.Bits() == 32 {
			return "Float"
		}
		return "Double"
	case schema.Time:
		w.usesInstant = true
		return "Instant"
	case schema.Slice, schema.Array:
		return "Seq[" + w.expression(t.Elem, hint) + "]"
	case schema.Map:
		return "Map[String, " + w.expression(t.Elem, hint) + "]"
	case schema.Struct:
		return w.caseClass(t, hint)
	case schema.String, schema.Bytes, schema.Text:
		return w.enumOrString(t)
	case schema.JSON, schema.Any, schema.Union, schema.File, schema.Pointer, schema.Optional:
		// OnWire has taken these away, or they are obstacles.
	}
	panic(describe.UnknownKind(t))
}

func (w *scala) caseClass(t *schema.Type, hint string) string {
	if w.names[t.Go] == "" {
		w.names[t.Go] = w.scope.Claim(hint)
	}
	name := w.names[t.Go]
	if _, ok := w.declared[name]; !ok {
		w.declared[name] = "" // its fields may lead back to it
		w.declared[name] = signature("case class "+name, w.fields(t, name, fieldName), "")
	}
	return name
}

// enumOrString declares an enum if each of t's values can name a case, since Uni sends a case as its name.
func (w *scala) enumOrString(t *schema.Type) string {
	cases := idl.Strings(t)
	unfit := func(value string) bool {
		return !identifier.MatchString(value) || slices.Contains(inherited, value) || slices.Contains(ofEnums, value)
	}
	if cases == nil || slices.ContainsFunc(cases, unfit) {
		return "String"
	}
	for i, value := range cases {
		cases[i] = quote(value)
	}
	name := w.names[t.Go]
	w.declared[name] = "enum " + name + ":\n  case " + strings.Join(cases, ", ")
	return name
}

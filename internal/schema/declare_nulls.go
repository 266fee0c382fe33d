package schema

import (
	"errors"
	"fmt"
	"reflect"
)

// DeclareSQLNulls says that every struct like sql.NullString travels as its value, or as null.
func DeclareSQLNulls() error {
	declarations.Lock()
	defer declarations.Unlock()
	if declarations.sqlNulls {
		return nil
	}
	for g := range declarations.used {
		if declarations.byType[g].form == nil && sqlNullForm(g) != nil {
			return fmt.Errorf("%s: %w", g, errTooLate)
		}
	}
	declarations.sqlNulls = true
	return nil
}

// DeclareNullable is [DeclareSQLNulls] for one type.
func DeclareNullable(g reflect.Type) error {
	f := sqlNullForm(g)
	if f == nil {
		return errors.New("the type is no struct of a value and Valid, with the methods Scan and Value")
	}
	return declareForm(g, f)
}

// sqlNullForm returns the form of a struct of a value and a flag Valid, with the
// methods Scan and Value of database/sql. It returns nil for any other type.
func sqlNullForm(g reflect.Type) *form {
	if g.Kind() != reflect.Struct || g.NumField() != 2 {
		return nil
	}
	valid, ok := g.FieldByName("Valid")
	if !ok || len(valid.Index) != 1 || valid.Type.Kind() != reflect.Bool {
		return nil
	}
	value := g.Field(1 - valid.Index[0])
	if !value.IsExported() || !hasMethod(g, "Scan") || !hasMethod(g, "Value") {
		return nil
	}
	// The bytes of pgtype.UUID would travel as sixteen numbers, where the type itself writes a string.
	if value.Type.Kind() == reflect.Array && value.Type.Name() == "" && writesJSON(g) {
		return nil
	}
	return &form{name: "SQLNulls", null: &nullLayout{value: value.Index[0], valid: valid.Index[0]}}
}

func hasMethod(g reflect.Type, name string) bool {
	_, ok := reflect.PointerTo(g).MethodByName(name)
	return ok
}

package services

import (
	"reflect"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// Value names the one member of the object in which a [Wrapped] type travels.
const Value = "value"

// Wrapped reports whether t needs an object around it, for want of fields of its own.
func Wrapped(t *schema.Type) bool {
	kind := t.Base().Kind
	return kind != schema.Struct && kind != schema.None
}

// Refuse makes a request's input invalid as a whole.
// As with any fault, only a caller who passes the middleware learns of it.
func Refuse(req *engine.Request, code, message string) {
	req.Decode = func(c *schema.Checker, _ *schema.Type, _ reflect.Value) error {
		c.Fault(code, message)
		return nil
	}
}

// Unwrap sets a request's input to the [Value] in a JSON object, minding its spelling as req.Mode does that of a field.
func Unwrap(e *engine.Engine, req *engine.Request, object []byte) error {
	lenient := req.Mode == schema.Lenient
	spelling := "" // of the last member that matched
	req.JSON = nil
	return schema.Members(object, e.MaxDepth, func(name, value []byte) {
		switch {
		case !req.Mode.Alike(name, Value):
			return
		case !lenient && string(name) != Value:
			Refuse(req, schema.CodeMisspelt, `must be sent in a member spelled "value"`)
		case spelling != "" && spelling != string(name):
			Refuse(req, schema.CodeMisspelt, `has the member "value" twice, in different spellings`)
		}
		req.JSON = value
		spelling = string(name)
	})
}

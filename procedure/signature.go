package procedure

import (
	"context"
	"reflect"
)

// A signature is the shape of a service's method.
type signature struct {
	in, out    reflect.Type // None where the method has none
	takesInput bool
	stream     reflect.Type // nil unless it takes a *Stream
}

// signatureOf reads the type of a method that will be given a ctx. It reports false if that can't be a handler.
func signatureOf(method, ctx reflect.Type) (signature, bool) {
	sig := signature{in: reflect.TypeFor[None](), out: reflect.TypeFor[None]()}
	params := method.NumIn()
	results := method.NumOut()
	takesContext := params > 0 && (method.In(0) == ctx || method.In(0) == reflect.TypeFor[context.Context]())
	returnsError := results > 0 && method.Out(results-1) == reflect.TypeFor[error]()
	if !takesContext || !returnsError {
		return sig, false
	}

	// Take away the stream or the result. A context, perhaps an input, and an error must be left.
	last := method.In(params - 1)
	if event := eventType(last); event != nil {
		sig.stream = last
		sig.out = event
		params--
	} else if results == 2 {
		sig.out = method.Out(0)
		results--
	}
	if params == 2 {
		sig.in = method.In(1)
		sig.takesInput = true
	}
	return sig, params <= 2 && results == 1 && isStruct(sig.in) && eventType(sig.in) == nil
}

// isStruct reports whether t is a struct, or a pointer to one.
func isStruct(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind() == reflect.Struct
}

// eventType returns T if t is a *Stream[T], and otherwise nil.
func eventType(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Pointer || !reflect.TypeFor[*Stream[None]]().ConvertibleTo(t) {
		return nil
	}
	if send, ok := t.MethodByName("Send"); ok {
		return send.Type.In(1)
	}
	return nil
}

package procedure

import (
	"context"
	"fmt"
	"reflect"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
)

// Service returns a tree with a procedure for each exported method of the interface S,
// all behind the builder's steps. GreetAll gets the name "greetAll".
//
// A method has one of these shapes. Its context is a context.Context or the builder's own,
// and In is a struct, or a pointer to one, which may be left out:
//
//	Name(ctx, In) (Out, error)      // a mutation, unless WithQueries lists it
//	Name(ctx, In) error             // the same, without a result
//	Name(ctx, In, *Stream[T]) error // a subscription
//
// Any other method is reported when the router is made. Generators take doc comments from impl's methods.
func Service[S any, C context.Context](b Builder[C], impl S, opts ...ServiceOption) Tree {
	service := reflect.ValueOf(&impl).Elem()
	if mistake := checkService(service); mistake != nil {
		return Tree{"Service": mistaken(mistake)}
	}
	settings := methodSettings{}
	option.Apply(settings, opts)

	tree := Tree{}
	for m := range service.Type().Methods() {
		if !m.IsExported() {
			continue
		}
		name := schema.Uncapitalize(m.Name)
		if tree[name] == nil {
			tree[name] = b.method(service, m, settings[m.Name])
		} else {
			const clash = "%s.%s and another method both get this name; rename one"
			tree[name] = mistaken(fmt.Errorf(clash, service.Type(), m.Name))
		}
		delete(settings, m.Name)
	}
	for name := range settings {
		const unknown = "an option names the method %q, which %s lacks; spell it as in Go"
		tree[name] = mistaken(fmt.Errorf(unknown, name, service.Type()))
	}
	return tree
}

// A ServiceOption changes some methods of a [Service].
type ServiceOption func(methodSettings)

type methodSettings map[string]methodSetting // by the method's name in Go

type methodSetting struct {
	query bool
	opts  []Option
}

// WithQueries makes queries of the methods with these Go names. By default they are mutations, which GET never runs.
func WithQueries(methods ...string) ServiceOption {
	return func(s methodSettings) {
		for _, name := range methods {
			setting := s[name]
			setting.query = true
			s[name] = setting
		}
	}
}

// WithMethod gives options, such as [WithDescription], to the method with this Go name. By default it has none.
func WithMethod(method string, opts ...Option) ServiceOption {
	return func(s methodSettings) {
		setting := s[method]
		setting.opts = append(setting.opts, opts...)
		s[method] = setting
	}
}

func checkService(service reflect.Value) error {
	t := service.Type()
	switch {
	case t.Kind() != reflect.Interface:
		const cure = "name the one to serve, as in procedure.Service[Greeter](builder, impl)"
		return fmt.Errorf("%s is no interface; %s", t, cure)
	case t.NumMethod() == 0:
		return fmt.Errorf("%s has no methods; name an interface that lists those to serve", t)
	case service.IsNil(), service.Elem().Kind() == reflect.Pointer && service.Elem().IsNil():
		return fmt.Errorf("the implementation of %s is nil", t)
	}
	return nil
}

// mistaken returns a procedure that is only there for the router to report.
func mistaken(mistake error) *Procedure {
	handler := func(context.Context, None) (None, error) { return None{}, mistake }
	report := func(o *core.Options) { o.Mistakes = append(o.Mistakes, mistake) }
	return Query(New(), handler, report)
}

func (b Builder[C]) method(service reflect.Value, m reflect.Method, setting methodSetting) *Procedure {
	sig, ok := signatureOf(m.Type, reflect.TypeFor[C]())
	kind := KindMutation
	switch {
	case !ok:
		const noHandler = "%s.%s is a %s; make it %[2]s(%[4]s, In) (Out, error) " +
			"or %[2]s(%[4]s, In, *procedure.Stream[Out]) error, " +
			"where In is one struct with a field for each parameter; In and a result may be left out"
		return mistaken(fmt.Errorf(noHandler, service.Type(), m.Name, m.Type, reflect.TypeFor[C]()))
	case sig.stream != nil && setting.query:
		const noQuery = "%s.%s takes a Stream, so it is a subscription; take it out of WithQueries"
		return mistaken(fmt.Errorf(noQuery, service.Type(), m.Name))
	case sig.stream != nil:
		kind = KindSubscription
	case setting.query:
		kind = KindQuery
	}

	bound := service.Method(m.Index)
	run := func(ctx C, in any, call *Call) (any, error) {
		args := append(make([]reflect.Value, 0, 3), reflect.ValueOf(ctx))
		if sig.takesInput {
			args = append(args, reflect.ValueOf(in))
		}
		if sig.stream != nil {
			stream := opaque.New[Stream[None]](opaque.Open(call).Stream)
			args = append(args, reflect.ValueOf(stream).Convert(sig.stream))
		}
		results := bound.Call(args)
		err, _ := results[len(results)-1].Interface().(error)
		switch {
		case sig.stream != nil:
			return nil, err
		case len(results) == 1:
			return None{}, err
		}
		return results[0].Interface(), err
	}
	implementation, _ := service.Elem().Type().MethodByName(m.Name)
	spec := &core.Procedure[Handler]{
		Kind:    string(kind),
		Streams: sig.stream != nil,
		In:      sig.in,
		Out:     sig.out,
		Func:    implementation.Func.Interface(),
	}
	return b.build(spec, run, setting.opts)
}

package engine

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A Shape says how a procedure's result travels. Its Kind says only how it is called, and what it may do.
type Shape uint8

const (
	// ShapeValue is one encoded value, for [Engine.Call].
	ShapeValue Shape = iota
	// ShapeStream is a subscription's or a streaming mutation's values, for [Engine.Subscribe].
	ShapeStream
	// ShapeFile is a query's download, for [Engine.Download].
	ShapeFile
)

// Name returns the shape's name in a manifest and in the explorer's catalog. Users commit manifests, so it is fixed.
func (s Shape) Name() string {
	switch s {
	case ShapeValue:
		return "value"
	case ShapeStream:
		return "stream"
	case ShapeFile:
		return "file"
	}
	panic(fmt.Sprint("engine: unknown shape of result: ", s))
}

func shapeOf(spec *core.Procedure[procedure.Handler]) Shape {
	switch {
	case spec.Streams:
		return ShapeStream
	case spec.Out == reflect.TypeFor[procedure.File]() && procedure.Kind(spec.Kind) == procedure.KindQuery:
		return ShapeFile
	default:
		return ShapeValue
	}
}

// A Procedure is a procedure at its place in a tree, checked and ready to run.
type Procedure struct {
	*core.Options
	Path     string
	Segments []string
	Kind     procedure.Kind
	Shape    Shape
	Uploads  bool         // the input has file fields
	In, Out  *schema.Type // Out is that of each value, for a stream
	Func     any          // the user's function
	Declared []Declared

	target  core.Target
	handler procedure.Handler // the user's function, given the decoded input
	chain   procedure.Handler // the outermost layer
}

// Declared is an error that a procedure declares.
type Declared struct {
	Code    procedure.Code
	Message string
	Status  int
	Details *schema.Type // nil if it has none; a reply may lack them all the same
}

func (p *Procedure) checkOptions() error {
	var errs []error
	only := func(used bool, option string, kind procedure.Kind) {
		if used && p.Kind != kind {
			errs = append(errs, fmt.Errorf("%s is for a %s, not a %s", option, kind, p.Kind))
		}
	}
	only(p.Cache != nil, "WithCache", procedure.KindQuery)
	only(p.Idempotent, "WithIdempotency", procedure.KindMutation)
	only(p.Positions, "WithPositions", procedure.KindSubscription)
	if p.Idempotent && p.Kind == procedure.KindMutation && p.Shape == ShapeStream {
		errs = append(errs, errors.New("WithIdempotency can't replay a streaming mutation; "+
			"for an answer that a client can get again, let a mutation publish it to a topic"))
	}
	if p.MaxUpload > 0 && p.In != nil && !p.Uploads {
		errs = append(errs, errors.New("WithMaxUpload is for a mutation whose input has a procedure.File"))
	}
	if p.Uploads && p.MaxUpload == 0 {
		p.MaxUpload = defaultMaxUpload
	}
	if p.Cache != nil && (p.Cache.MaxAge < 0 || p.Cache.StaleWhileRevalidate < 0) {
		errs = append(errs, errors.New("the cache policy has a negative duration"))
	}
	return errors.Join(errs...)
}

// analyse models the input and the result, and checks that each can travel the way that it must.
func (e *Engine) analyse(p *Procedure, spec *core.Procedure[procedure.Handler]) error {
	var inErr, outErr error
	p.In, inErr = schema.Of(spec.In)
	if inErr == nil {
		inErr = e.checkInput(p)
	}
	p.Out, outErr = schema.Of(spec.Out)
	if outErr == nil {
		outErr = p.checkResult()
	}
	if inErr != nil && outErr != nil && inErr.Error() == outErr.Error() {
		return inErr
	}
	if err := errors.Join(inErr, outErr); err != nil || !p.Idempotent {
		return err
	}
	return Locate("an idempotent mutation's input and result are stored", p.In.Writable(), p.Out.Readable())
}

func (e *Engine) checkInput(p *Procedure) error {
	place := schema.NoFiles
	if p.Kind == procedure.KindMutation {
		place = schema.FileFields
		p.Uploads = len(p.In.FileFields()) > 0
	}
	if err := p.In.CheckFiles(place); err != nil {
		return err
	}
	return e.Validator.Verify(p.In)
}

func (p *Procedure) checkResult() error {
	if p.Shape == ShapeFile {
		return p.Out.CheckFiles(schema.WholeFile)
	}
	return errors.Join(p.Out.CheckFiles(schema.NoFiles), p.Out.Writable())
}

// declare models the errors of WithErrors.
func (p *Procedure) declare() error {
	var errs []error
	for _, declared := range p.Errors {
		err, _ := errors.AsType[*procedure.Error](declared)
		if err == nil || err.Code == "" {
			errs = append(errs, errors.New("WithErrors was given an error without a code"))
			continue
		}
		d := Declared{Code: err.Code, Message: err.Message, Status: StatusOf(err)}
		if err.Details != nil {
			var typeErr error
			d.Details, typeErr = schema.Of(reflect.TypeOf(err.Details))
			if typeErr == nil {
				typeErr = d.Details.CheckFiles(schema.NoFiles)
			}
			errs = append(errs, Locate("details of "+string(err.Code), typeErr))
		}
		if earlier := p.declared(d.Code); earlier == nil {
			p.Declared = append(p.Declared, d)
		} else if earlier.detailsType() != d.detailsType() {
			const twoTypes = "WithErrors declares %s with two types of details; give one another code"
			errs = append(errs, fmt.Errorf(twoTypes, d.Code))
		}
	}
	return errors.Join(errs...)
}

func (p *Procedure) declared(code procedure.Code) *Declared {
	if i := slices.IndexFunc(p.Declared, func(d Declared) bool { return d.Code == code }); i >= 0 {
		return &p.Declared[i]
	}
	return nil
}

func (d *Declared) detailsType() reflect.Type {
	if d.Details == nil {
		return nil
	}
	return d.Details.Holder()
}

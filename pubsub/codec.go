package pubsub

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
)

// A codec turns a topic's events into the JSON that a broker stores, and back.
type codec struct {
	goType reflect.Type
	model  *schema.Type
	err    error // why there is no model

	// doubt is why some values of the type may be written, yet not read again. Others, such as those whose
	// interface field is nil, can be. So the type isn't refused, and each event is tried before it is published.
	doubt error
}

// newCodec is a use of the type, after which nothing can be declared for it.
func newCodec(goType reflect.Type) *codec {
	model, err := schema.Of(goType)
	if err != nil {
		return &codec{goType: goType, err: err}
	}
	unreadable := cmp.Or(model.Readable(), model.Restorable())
	return &codec{goType: goType, model: model, doubt: errors.Join(unreadable, writesOnly(model))}
}

// writesOnly reports a type that writes its own JSON, but is read by its fields, which may not be what it wrote.
func writesOnly(model *schema.Type) (err error) {
	model.Walk(func(t *schema.Type, _ *schema.Field) {
		if t.ByFields() != nil {
			err = fmt.Errorf("type %s has MarshalJSON but no UnmarshalJSON; add that, or use wiretype.Convert", t.Go)
		}
	})
	return err
}

func (c *codec) encode(value any) ([]byte, error) {
	if c.err != nil {
		return nil, c.err
	}
	data, err := core.JSON.Encode(nil, c.model, value)
	if err != nil || c.doubt == nil {
		return data, err
	}
	if _, err := c.decode(data); err != nil {
		return nil, fmt.Errorf("no subscriber could decode it (%s): %w", err.Error(), c.doubt)
	}
	return data, nil
}

// decode reads an event that any release may have written. Numbers stay exact, and a missing field gets its default.
func (c *codec) decode(data []byte) (value any, err error) {
	if c.err != nil {
		return nil, c.err
	}
	defer core.Recover(&err)
	target := reflect.New(c.goType)
	if err := (schema.Decoder{Mode: schema.Stored}).Unmarshal(data, target.Interface()); err != nil {
		return nil, err
	}
	return target.Elem().Interface(), nil
}

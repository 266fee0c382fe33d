// Package slogbridge sends what is logged through zerolog to a log/slog handler.
//
// zerolog has no hook that sees an event's fields, so the bridge reads each line back.
// It asks the handler first, and a level that is off costs next to nothing.
package slogbridge

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"time"

	"github.com/rs/zerolog"
)

// New returns a logger that writes to handler. It calls ctx for the context of each line.
func New(handler slog.Handler, ctx func() context.Context) zerolog.Logger {
	b := bridge{handler: handler, ctx: ctx}
	return zerolog.New(b).Sample(b)
}

// A bridge is a zerolog.LevelWriter and a zerolog.Sampler.
type bridge struct {
	handler slog.Handler
	ctx     func() context.Context
}

func (b bridge) Sample(level zerolog.Level) bool { return b.handler.Enabled(b.ctx(), levelOf(level)) }

func (b bridge) Write(line []byte) (int, error) { return b.WriteLevel(zerolog.NoLevel, line) }

func (b bridge) WriteLevel(level zerolog.Level, line []byte) (int, error) {
	record := slog.NewRecord(time.Now(), levelOf(level), "", 0)
	if err := addFields(&record, line); err != nil {
		record.Message = string(line) // raw JSON from a handler can spoil a line, which is still worth having
	}
	return len(line), b.handler.Handle(b.ctx(), record)
}

// addFields moves the members of a JSON line into record, in their order.
func addFields(record *slog.Record, line []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.UseNumber()
	if _, err := decoder.Token(); err != nil {
		return err
	}
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return err
		}
		var value any
		if err := decoder.Decode(&value); err != nil {
			return err
		}
		name, _ := token.(string)
		switch name {
		case zerolog.LevelFieldName:
		case zerolog.MessageFieldName:
			record.Message, _ = value.(string)
		default:
			record.AddAttrs(slog.Attr{Key: name, Value: valueOf(value)})
		}
	}
	return nil
}

func valueOf(value any) slog.Value {
	if number, ok := value.(json.Number); ok {
		if whole, err := number.Int64(); err == nil {
			return slog.Int64Value(whole)
		}
		if fraction, err := number.Float64(); err == nil {
			return slog.Float64Value(fraction)
		}
	}
	return slog.AnyValue(value)
}

func levelOf(level zerolog.Level) slog.Level {
	switch level {
	case zerolog.TraceLevel:
		return slog.LevelDebug - 4
	case zerolog.DebugLevel:
		return slog.LevelDebug
	case zerolog.WarnLevel:
		return slog.LevelWarn
	case zerolog.ErrorLevel, zerolog.FatalLevel, zerolog.PanicLevel:
		return slog.LevelError
	default:
		return slog.LevelInfo
	}
}

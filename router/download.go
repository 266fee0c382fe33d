package router

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// download is [Call] for a query whose result is a file. It reads the content inside the steps, as any transport does.
func download[O any](ctx context.Context, c *caller) (O, error) {
	var none O
	if _, fits := any(procedure.File{}).(O); !fits {
		return none, fmt.Errorf("router: the result of %s is a procedure.File, and doesn't fit %T", c.procedure.Path, none)
	}

	var file procedure.File
	meta, failure := c.engine.Download(ctx, c.procedure, &c.Request, func(_ context.Context, d *engine.Download) error {
		sink := &fileSink{download: d, caller: c, ctx: ctx}
		size, err := io.Copy(sink, d.File.Body)
		if err != nil {
			return err
		}
		if d.File.Size > 0 && size != d.File.Size {
			return fmt.Errorf("the file's Size is %d, but its Body has %d bytes", d.File.Size, size)
		}
		sink.begin()
		file = d.File
		file.Size = size
		file.Body = bytes.NewReader(sink.content)
		return nil
	})
	maps.Copy(c.reply, meta.Header)
	if failure != nil {
		return none, failure.Err()
	}
	return any(file).(O), nil
}

// A fileSink collects a download, which begins with its first byte.
type fileSink struct {
	download *engine.Download
	caller   *caller
	ctx      context.Context // the caller's
	begun    bool
	content  []byte
}

func (s *fileSink) begin() {
	if !s.begun {
		s.begun = true
		maps.Copy(s.caller.reply, s.download.Begin().Header)
	}
}

func (s *fileSink) Write(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	s.begin()
	s.content = append(s.content, p...)
	return len(p), nil
}

package engine

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A Download is a file on its way from a handler to a transport.
//
// mu is held while the transport sends. [Engine.Download] takes it before it returns,
// so the transport is never used afterwards, whatever goroutines middleware has left behind.
type Download struct {
	// File is the handler's result. Its Body is not nil, and the engine closes it.
	File procedure.File

	call  *call
	send  func(context.Context, *Download) error
	begun atomic.Bool

	mu   sync.Mutex
	over bool
	err  error // why send failed after Begin
}

// Begin is called by the transport just before it commits to a successful reply, and returns
// what goes in its headers. Until then, a failure can still be sent as an ordinary error.
func (d *Download) Begin() Meta {
	d.begun.Store(true)
	d.call.watchers.pauseClocks()
	return d.call.meta()
}

// PeerGone marks an error as one of writing to the caller, which is no fault of the server's.
func PeerGone(err error) error { return canceled(err) }

var (
	errStepResult = errors.New("a step returned a result for a call that streams; check Call.Streams, and return nil")
	errNoDownload = errors.New("a step returned no error for a download that was not sent")
	errBegun      = errors.New("a step called next again after the download had begun")
)

// Download runs a query whose result is a file, on this goroutine. It never panics.
//
// It calls send inside the steps, once the handler has returned. send returns an error of the file's Body
// as it is, and one of the connection through [PeerGone]. If the call fails after [Download.Begin], the
// transport must cut the reply. The Meta is empty if the transport got it from Begin.
func (e *Engine) Download(
	ctx context.Context, p *Procedure, req *Request, send func(context.Context, *Download) error,
) (Meta, *Failure) {
	if !e.admit(ctx, p) {
		return Meta{}, ShuttingDown
	}
	defer e.Release()

	c := e.newCall(ctx, p, req)
	d := &Download{call: c, send: send}
	c.download = d
	defer c.release()

	result, err := c.runSteps()
	d.mu.Lock()
	d.over = true
	d.mu.Unlock()

	var meta Meta
	if !d.begun.Load() {
		meta = c.meta()
	}
	switch {
	case err != nil:
	case d.err != nil: // no step can make up for half a file
		err = d.err
	case result != nil:
		err = errStepResult
	case !d.begun.Load():
		err = errNoDownload
	}
	return meta, c.finish(nil, err)
}

// run runs the handler, and sends its file.
func (d *Download) run(ctx context.Context) error {
	if d.begun.Load() {
		return errBegun
	}
	result, err := d.call.procedure.handler(ctx, &d.call.public)
	if err != nil {
		return err
	}
	file := result.(procedure.File)
	defer file.Close()
	if file.Size < 0 {
		file.Size = 0 // net/http's way to say that a length is unknown
	}
	if file.Body == nil {
		file.Body = strings.NewReader("")
	}
	file.Name = core.BaseName(file.Name)

	d.mu.Lock()
	defer d.mu.Unlock()
	if d.over {
		return errCallOver
	}
	d.File = file
	send := func(ctx context.Context, _ *procedure.Call) (any, error) { return nil, d.send(ctx, d) }
	_, err = d.call.guard(ctx, send)
	if d.begun.Load() {
		d.err = err
	}
	return err
}

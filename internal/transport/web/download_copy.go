package web

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/treerpc/treerpc/internal/engine"
)

const (
	// longPiece is the most that one write takes, where the kernel tells a peer's progress within it.
	longPiece = 2 << 20
	// longBuffer is how much of a large Body is read at a time.
	longBuffer = 256 << 10
)

// copy sends the span, from the Body's present position.
func (d *download) copy(body io.Reader) error {
	var buffer []byte
	if d.span.length > longPiece && d.link.r.ProtoMajor == 1 && d.out.watch.SeesProgress() {
		d.out.piece = longPiece
		buffer = make([]byte, longBuffer)
		if err := d.copyInKernel(body); err != nil {
			return err
		}
	}
	if d.seekable { // a file that has grown since it was measured is sent as it was
		body = io.LimitReader(body, d.span.length-d.accepted)
	}
	if _, err := io.CopyBuffer(d, body, buffer); err != nil {
		return err
	}
	if d.accepted < d.span.length {
		return wrongSize(d.total, d.span.start+d.accepted)
	}
	return nil
}

// copyInKernel lets net/http use sendfile for all but the last byte,
// if the Body is a file and no HTTP middleware is in the way.
func (d *download) copyInKernel(body io.Reader) error {
	file, isFile := body.(*os.File)
	direct, isDirect := d.link.w.(io.ReaderFrom)
	if !isFile || !isDirect || !d.seekable {
		return nil
	}
	// The first byte goes the usual way, so that a file that can't be read is an ordinary error.
	if _, err := io.CopyN(d, file, 1); err != nil {
		return err
	}
	for d.accepted < d.span.length-1 {
		if err := d.ctx.Err(); err != nil {
			return err
		}
		d.out.watch.Begin()
		n, err := direct.ReadFrom(io.LimitReader(file, min(d.span.length-1-d.accepted, longPiece)))
		d.out.watch.End()
		d.accepted += n
		if err != nil {
			return d.blame(file, err)
		}
		if n == 0 {
			return nil // the file has shrunk, which copy reports
		}
	}
	return nil
}

// blame finds out whether sendfile has failed at the file or at the connection.
func (d *download) blame(file *os.File, err error) error {
	if _, readErr := file.Read(make([]byte, 1)); readErr != nil && !errors.Is(readErr, io.EOF) {
		return readErr
	}
	d.out.failed = true
	return engine.PeerGone(err)
}

// Write takes the next bytes of the span.
func (d *download) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	if err := d.ctx.Err(); err != nil {
		return 0, err
	}
	size := len(p)
	d.accepted += int64(size)
	if d.span.length > 0 && d.accepted > d.span.length {
		return 0, fmt.Errorf("the File's Size is %d, but its Body has more bytes", d.total)
	}
	if d.accepted == d.span.length {
		d.held = []byte{p[size-1]}
		p = p[:size-1]
	}

	d.commit()
	if _, err := d.out.Write(p); err != nil {
		return 0, engine.PeerGone(err)
	}
	return size, nil
}

package procedure

import (
	"bufio"
	"cmp"
	"io"
	"iter"
)

// produceBuffer is how much a producer may write before any of it is sent.
const produceBuffer = 32 << 10

// Produce returns a [File.Body] that write makes as it is sent, such as a CSV of a million rows.
// The router calls write at most once, after the handler has returned and while its context is alive.
// So open rows and files inside write: it is not called at all if the caller has this ETag already.
//
// Writes are buffered. An error that write returns within the first 32 KiB is an ordinary reply,
// and a later one cuts the download. A failed write means that the caller has gone: return its error.
func Produce(write func(w io.Writer) error) io.ReadCloser { return &producer{write: write} }

// A producer runs its function straight into the reply if it is copied, and as a coroutine if it is read.
type producer struct {
	write func(io.Writer) error
	err   error // what further reads return; nil until write has returned or the producer is closed

	next    func() ([]byte, bool) // nil until the first Read
	stop    func()
	pending []byte // written, and not yet read
}

// WriteTo implements io.WriterTo.
func (p *producer) WriteTo(w io.Writer) (int64, error) {
	if p.next != nil || p.err != nil {
		return io.Copy(w, struct{ io.Reader }{p}) // the rest of it, if any
	}
	var written int64
	err := p.run(func(chunk []byte) (int, error) {
		n, err := w.Write(chunk)
		written += int64(n)
		return n, err
	})
	return written, err
}

func (p *producer) run(out writerFunc) error {
	buffered := bufio.NewWriterSize(out, produceBuffer)
	err := p.write(buffered)
	if err == io.EOF { //nolint:errorlint // only the bare value would pass for the end of the content
		err = io.ErrUnexpectedEOF
	}
	if err == nil {
		err = buffered.Flush()
	}
	p.err = cmp.Or(err, io.EOF)
	return err
}

func (p *producer) Read(buf []byte) (int, error) {
	if p.next == nil && p.err == nil {
		p.next, p.stop = iter.Pull(p.chunks)
	}
	for len(p.pending) == 0 {
		if p.err != nil {
			return 0, p.err
		}
		var more bool
		p.pending, more = p.next()
		if !more && p.err == nil {
			p.err = io.ErrUnexpectedEOF // write panicked in an earlier Read
		}
	}
	n := copy(buf, p.pending)
	p.pending = p.pending[n:]
	return n, nil
}

func (p *producer) chunks(yield func([]byte) bool) {
	_ = p.run(func(chunk []byte) (int, error) { // Read finds the error in p.err
		if !yield(chunk) {
			return 0, io.ErrClosedPipe
		}
		return len(chunk), nil
	})
}

// Close makes a write that is under way fail, and waits for the function to return.
func (p *producer) Close() error {
	if p.stop != nil {
		p.stop()
	}
	p.pending = nil
	p.err = io.ErrClosedPipe
	return nil
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

package web

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// Download runs a query whose result is a file, and sends that. A failure before
// the first byte is an ordinary reply. A later one cuts the response, by [Abort].
func Download(e *engine.Engine, w http.ResponseWriter, r *http.Request, p *engine.Procedure, request *engine.Request) {
	l := newLink(w, r)
	l.liftDeadlines()
	d := &download{link: l, out: l.timed(e.StallTimeout), status: http.StatusOK}

	returned := false
	defer func() {
		if !returned && !d.committed { // otherwise net/http cuts the response
			answerExit(w, r, func() { WriteFailure(w, p.Exited()) })
		}
	}()
	meta, failure := e.Download(r.Context(), p, request, d.send)
	returned = true

	switch {
	case failure == nil:
		d.finish()
		l.boundReply(e.StallTimeout)
	case d.out.failed: // the connection is of no more use
	case d.committed:
		l.boundReply(e.StallTimeout)
		_ = l.Flush() // a client that has got nothing at all would ask again by itself
		Abort(w, r)
	default:
		l.boundReply(e.StallTimeout)
		AddMeta(w.Header(), meta)
		AddMeta(w.Header(), d.meta)
		if failure.Status == http.StatusRequestedRangeNotSatisfiable && d.total > 0 {
			w.Header().Set("Content-Range", "bytes */"+strconv.FormatInt(d.total, 10))
		}
		WriteFailure(w, failure)
	}
}

// A download is the response for one file. It is used by one goroutine at a time.
//
// Invariants:
//   - Nothing of the file is in the response's headers until commit, so any failure can be an ordinary reply.
//   - If the length is known, the last byte is held back until the call has succeeded. So a Body
//     that is longer than its Size, or a step that fails late, leaves a response that is plainly cut.
type download struct {
	link link
	out  *timedWriter

	ctx      context.Context // the handler's
	source   *engine.Download
	tag      string // the ETag header; empty if there is none
	status   int
	total    int64 // the size of the file; zero if it is unknown
	seekable bool
	span     span // what is to be sent; its length is zero if that is unknown

	meta      engine.Meta
	begun     bool   // the engine has been told that the reply is a success
	committed bool   // the status has been written
	accepted  int64  // how much of the span the Body has given
	held      []byte // the last byte, once it has come
}

// send is called by the engine, inside the steps. It is called again if a step retries before the first byte.
func (d *download) send(ctx context.Context, source *engine.Download) error {
	file := source.File
	*d = download{
		link:   d.link,
		out:    d.out,
		ctx:    ctx,
		source: source,
		tag:    entityTag(file.ETag),
		status: http.StatusOK,
		total:  file.Size,
	}
	if err := d.choose(file); err != nil {
		return err
	}
	if d.status != http.StatusNotModified && d.link.r.Method != http.MethodHead {
		if err := d.copy(file.Body); err != nil {
			return err
		}
	}
	d.begin()
	return nil
}

// choose settles the status and the span by the request's conditions, and moves the file's Body to that span.
func (d *download) choose(file procedure.File) error {
	r := d.link.r
	conditional := d.tag != "" && r.Method != http.MethodPost
	if conditional && r.Header["If-Match"] != nil && !matches(r.Header["If-Match"], d.tag) {
		return procedure.Errorf(procedure.PreconditionFailed, "The file has changed")
	}
	if conditional && matches(r.Header["If-None-Match"], d.tag) {
		d.status = http.StatusNotModified
		return nil
	}

	seeker, canSeek := file.Body.(io.Seeker)
	if canSeek {
		if err := d.measure(seeker); err != nil {
			return err
		}
	}
	d.span = span{length: d.total}
	if !conditional || !d.seekable {
		return nil
	}
	wanted, partial, err := requestedSpan(r, d.tag, d.total)
	if err != nil || !partial {
		return err
	}
	d.status = http.StatusPartialContent
	d.span = wanted
	_, err = seeker.Seek(wanted.start, io.SeekCurrent)
	return err
}

// measure finds the size of what is left in a Body. One that only seems able to seek, as a pipe does, is left alone.
func (d *download) measure(body io.Seeker) error {
	start, err := body.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil //nolint:nilerr // it can still be read
	}
	end, err := body.Seek(0, io.SeekEnd)
	if err != nil {
		return nil //nolint:nilerr // it can still be read
	}
	if _, err := body.Seek(start, io.SeekStart); err != nil {
		return err
	}
	size := end - start
	if size <= 0 { // some special files have content all the same
		return nil
	}
	if d.total > 0 && size != d.total {
		return wrongSize(d.total, size)
	}
	d.total = size
	d.seekable = true
	return nil
}

func wrongSize(declared, found int64) error {
	return fmt.Errorf("the File's Size is %d, but its Body has %d bytes", declared, found)
}

func (d *download) begin() {
	if !d.begun {
		d.begun = true
		d.meta = d.source.Begin()
	}
}

// commit writes the status and the headers, unless that has been done.
func (d *download) commit() {
	if d.committed {
		return
	}
	d.begin()
	d.committed = true

	h := d.link.w.Header()
	AddMeta(h, d.meta)
	cacheControl := "no-store"
	if d.link.r.Method != http.MethodPost {
		cacheControl = applyPolicy(h, d.link.r, d.meta.Cache)
	}
	h.Set("Cache-Control", cacheControl)
	if d.tag != "" {
		h.Set("Etag", d.tag)
	}
	if d.status != http.StatusNotModified {
		describeFile(h, d.source.File)
		d.describeSpan(h)
	}
	d.link.w.WriteHeader(d.status)
}

func (d *download) describeSpan(h http.Header) {
	if d.span.length > 0 {
		h.Set("Content-Length", strconv.FormatInt(d.span.length, 10))
	}
	if d.seekable && d.tag != "" {
		h.Set("Accept-Ranges", "bytes")
	}
	if d.status == http.StatusPartialContent {
		h.Set("Content-Range", d.span.contentRange(d.total))
	}
}

// finish sends what has waited for the call to succeed.
func (d *download) finish() {
	d.commit()
	if d.held != nil {
		_, _ = d.out.Write(d.held) // fails only if the caller has gone
	}
}

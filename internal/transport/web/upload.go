package web

import (
	"bufio"
	"errors"
	"io"
	"mime"
	"net/http"
	"os"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// uploadBuffer is how much of an upload one read of the connection may take.
const uploadBuffer = 32 << 10

// IsUpload reports whether r is a multipart POST.
func IsUpload(r *http.Request) bool {
	return r.Method == http.MethodPost && MediaType(r) == "multipart/form-data"
}

// BeginUpload checks a request for which [IsUpload] is true, and sets request.Upload. It reads nothing:
// the engine does, after the steps. From here on the stall timeout replaces the http.Server's timeouts.
func BeginUpload(
	e *engine.Engine, w http.ResponseWriter, r *http.Request, p *engine.Procedure, request *engine.Request,
) *engine.Failure {
	l := newLink(w, r)
	if r.ProtoMajor == 1 {
		// Until the body has been read, this keeps net/http from reading it before it sends a refusal.
		w.Header().Set("Connection", "close")
	}
	boundary, failure := checkUpload(e, r, p, request)
	if failure != nil {
		l.boundReply(e.StallTimeout)
		return failure
	}

	l.liftDeadlines()
	body := &uploadBody{link: l, stall: e.StallTimeout, in: http.MaxBytesReader(nil, r.Body, p.MaxUpload)}
	form := newForm(bufio.NewReaderSize(body, uploadBuffer), boundary)
	form.inputIsField = hasField(p.In, "input")
	request.Upload = &engine.Upload{Length: r.ContentLength, Next: form.next}
	return nil
}

func checkUpload(
	e *engine.Engine, r *http.Request, p *engine.Procedure, request *engine.Request,
) (boundary string, failure *engine.Failure) {
	if !p.Uploads {
		return "", engine.Fail(procedure.UnsupportedMediaType,
			"%s takes no files; send the header Content-Type: application/json", p.Path)
	}
	// A browser's own word holds even behind a proxy that rewrites Host, as development servers do.
	if first(r.Header, "Sec-Fetch-Site") != "same-origin" {
		if failure := CheckOrigin(e, r, request); failure != nil {
			return "", failure
		}
	}
	if failure := requireUncompressed(r); failure != nil {
		return "", failure
	}
	if r.ContentLength > p.MaxUpload {
		return "", engine.UploadTooLarge(p)
	}
	if r.MultipartForm != nil {
		return "", engine.Fail(procedure.NotImplemented,
			"Uploads can't be served here: HTTP middleware has read the body, as FormValue does")
	}
	_, parameters, _ := mime.ParseMediaType(first(r.Header, "Content-Type"))
	if parameters["boundary"] == "" {
		return "", engine.Fail(procedure.ParseError,
			"The Content-Type has no boundary; with FormData, leave that header to fetch")
	}
	return parameters["boundary"], nil
}

// An uploadBody is a request's body under the limit on uploads and the stall timeout.
type uploadBody struct {
	link  link
	stall time.Duration
	in    io.Reader
}

func (b *uploadBody) Read(p []byte) (int, error) {
	// Between reads there is no deadline, since over HTTP/2 it would also fire while the disk is slow.
	_ = b.link.SetReadDeadline(time.Now().Add(b.stall))
	n, err := b.in.Read(p)
	_ = b.link.SetReadDeadline(time.Time{})

	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok { // the limit may be HTTP middleware's
		return n, procedure.Errorf(procedure.PayloadTooLarge, "The upload is over the limit of %d bytes", tooLarge.Limit)
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return n, procedure.Errorf(procedure.ParseError, "The upload is cut short: nothing of it came for %s", b.stall)
	case errors.Is(err, io.EOF) && !b.link.r.Close:
		b.link.w.Header().Del("Connection")
	}
	return n, err
}

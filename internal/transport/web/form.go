package web

import (
	"bufio"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

const (
	// maxParts limits the parts of an upload, whether or not they are files.
	maxParts = 2000
	// maxPartHeader limits what precedes a part's content.
	maxPartHeader = 64 << 10
)

// A form cuts a multipart body into the engine's parts.
type form struct {
	body   io.Reader
	source formSource
	parts  *multipart.Reader
	count  int
	last   io.Reader // the content of the latest part

	inputIsField bool // a file field may be called "input", so a part of that name goes by its filename
}

func newForm(body io.Reader, boundary string) *form {
	f := &form{body: body, last: http.NoBody}
	// The last boundary needs no line break after it, but mime/multipart allows that only before io.EOF.
	f.source.in = io.MultiReader(body, strings.NewReader("\r\n"))
	f.parts = multipart.NewReader(&f.source, boundary)
	return f
}

// next implements engine.Upload.Next.
func (f *form) next() (engine.Part, error) {
	for {
		raw, err := f.nextRaw()
		if err != nil {
			return engine.Part{}, err
		}
		part, err := f.describe(raw)
		if err != nil {
			return engine.Part{}, err
		}
		if !part.IsFile || part.Name != "" {
			return part, nil
		}

		// A form sends a file with neither name nor content for a picker that was left empty.
		content := bufio.NewReader(raw)
		if _, err := content.Peek(1); !errors.Is(err, io.EOF) {
			part.Body = content
			return part, err
		}
	}
}

func (f *form) nextRaw() (*multipart.Part, error) {
	if _, err := io.Copy(io.Discard, f.last); err != nil {
		return nil, err
	}
	f.source.beginHeader()
	raw, err := f.parts.NextPart()
	f.source.inHeader = false

	switch {
	case errors.Is(err, io.EOF):
		// net/http watches for the caller to leave only once the body has been read to its end.
		if _, err := io.Copy(io.Discard, f.body); err != nil {
			return nil, err
		}
		return nil, io.EOF
	case err != nil && f.source.err != nil:
		return nil, f.source.err // it says more than the malformed half of a line
	case err != nil:
		return nil, err
	case f.count == maxParts:
		return nil, procedure.Errorf(procedure.PayloadTooLarge, "The upload is over the limit of %d parts", maxParts)
	}
	f.count++
	f.last = raw
	return raw, nil
}

// formEscapes undoes what browsers do to the name of a field or a file.
var formEscapes = strings.NewReplacer("%22", `"`, "%0D", "\r", "%0A", "\n")

// dispositionOf returns the parameters of a part's Content-Disposition, or none if that is malformed.
func dispositionOf(raw *multipart.Part) map[string]string {
	header := raw.Header.Get("Content-Disposition")
	_, parameters, err := mime.ParseMediaType(header)
	if err != nil {
		// Browsers don't escape a backslash, so one at the end of a name seems to escape the closing quote.
		_, parameters, _ = mime.ParseMediaType(strings.ReplaceAll(header, `\`, `\\`))
	}
	return parameters
}

func (f *form) describe(raw *multipart.Part) (engine.Part, error) {
	parameters := dispositionOf(raw)
	field := formEscapes.Replace(parameters["name"])
	if field == "" {
		return engine.Part{}, procedure.Errorf(procedure.ParseError,
			"Part %d of the upload has no readable Content-Disposition with a name", f.count)
	}
	// mime/multipart undoes quoted-printable, but would pass base64 on as the file's content.
	if strings.EqualFold(raw.Header.Get("Content-Transfer-Encoding"), "base64") {
		return engine.Part{}, procedure.Errorf(procedure.BadRequest,
			"Part %d of the upload is in base64; send its bytes, without Content-Transfer-Encoding", f.count)
	}
	name, hasName := parameters["filename"]
	return engine.Part{
		Field:       field,
		IsFile:      hasName && (field != "input" || f.inputIsField), // the input may come as a Blob, or by curl's @
		Name:        formEscapes.Replace(name),
		ContentType: raw.Header.Get("Content-Type"),
		Body:        raw,
	}, nil
}

// A formSource is what mime/multipart reads. It bounds a part's header, and it never returns io.EOF,
// which that package would pass on as the end of the form for a body that is cut inside a header.
type formSource struct {
	in         io.Reader
	inHeader   bool
	headerLeft int
	err        error // the first that a read has returned
}

func (s *formSource) beginHeader() {
	s.inHeader = true
	s.headerLeft = maxPartHeader
}

func (s *formSource) Read(p []byte) (int, error) {
	if s.inHeader && s.headerLeft <= 0 {
		s.err = procedure.Errorf(procedure.ParseError,
			"The upload has the wrong boundary, or a part's header is over the limit of %d bytes", maxPartHeader)
	}
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.in.Read(p)
	s.headerLeft -= n
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	s.err = err
	return n, err
}

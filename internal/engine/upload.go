package engine

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

const (
	// defaultMaxUpload is the limit of a procedure without WithMaxUpload.
	defaultMaxUpload = 32 << 20
	// maxFiles limits the files of one upload.
	maxFiles = 1000
	// maxLabel limits, in bytes, each string that is kept of a part: its field, its name and its type.
	maxLabel = 1024
)

// An Upload is a transport's side of an input that comes with files.
type Upload struct {
	// Length is the size of the whole request, if it is known in advance, and otherwise 0 or less.
	Length int64
	// Next returns the next part, or io.EOF after the last. It is first called when the input is
	// asked for, and never after the call has ended. A *procedure.Error from it or from a part's Body
	// is the call's error, and an *http.MaxBytesError is PAYLOAD_TOO_LARGE. Any other is PARSE_ERROR.
	Next func() (Part, error)
}

// A Part is one file of an upload, or the rest of its input. Parts may come in any order.
type Part struct {
	Field  string // the JSON name of the file's field, or "input" for the JSON of the other fields
	IsFile bool

	Name, ContentType string    // of a file, as the client gave them
	Body              io.Reader // good until the next part is asked for
}

// received is an upload that has been read. Its methods do nothing on a nil pointer.
type received struct {
	spool spool
	input []byte // nil until that part has come
	files []receivedFile
}

type receivedFile struct {
	field             string
	name, contentType string
	offset, size      int64             // in the spool
	body              *io.SectionReader // nil until the whole upload has come
}

// receive reads the request's upload, and leaves the rest of the input in the request's JSON.
func (c *call) receive() error {
	c.uploadPending.Store(false)
	resume := c.watchers.pauseClocks()
	defer resume()
	c.upload = &received{}
	if err := c.upload.read(c.request.Upload, c.procedure.MaxUpload, c.engine.MaxMessage); err != nil {
		return c.uploadError(err)
	}
	if len(c.upload.input) == 0 {
		c.request.JSON = []byte("{}") // an input may consist of files alone
		return nil
	}
	input, err := schema.CleanText(c.upload.input)
	if err != nil {
		return Malformed(err).Err()
	}
	c.request.JSON = input
	c.upload.input = nil
	return nil
}

func (r *received) read(upload *Upload, maxUpload, maxMessage int64) error {
	if upload.Length > maxUpload {
		return &http.MaxBytesError{Limit: maxUpload}
	}
	for {
		part, err := upload.Next()
		if err == io.EOF { //nolint:errorlint // mime/multipart wraps it for a body that was cut short
			return r.seal()
		}
		if err != nil {
			return err
		}
		if part.IsFile {
			err = r.readFile(part, maxUpload)
		} else {
			err = r.readInput(part, maxMessage)
		}
		if err != nil {
			return err
		}
	}
}

func (r *received) readInput(part Part, maxMessage int64) error {
	if part.Field != "input" {
		const message = `The part %s is no file; give it a filename, or put it in the JSON of the part "input"`
		return procedure.Errorf(procedure.BadRequest, message, Quote(part.Field))
	}
	if r.input != nil {
		return procedure.Errorf(procedure.BadRequest, `The part "input" is repeated`)
	}
	input, err := io.ReadAll(http.MaxBytesReader(nil, io.NopCloser(part.Body), maxMessage))
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok && tooLarge.Limit == maxMessage {
		return procedure.Errorf(procedure.PayloadTooLarge, `The part "input" is over the limit of %d bytes`, maxMessage)
	}
	r.input = input
	return err
}

func (r *received) readFile(part Part, maxUpload int64) error {
	if len(r.files) == maxFiles {
		return procedure.Errorf(procedure.PayloadTooLarge, "The upload is over the limit of %d files", maxFiles)
	}
	if max(len(part.Field), len(part.Name), len(part.ContentType)) > maxLabel {
		const message = "The part %s has a name or a type that is over the limit of %d bytes"
		return procedure.Errorf(procedure.BadRequest, message, Quote(part.Field), maxLabel)
	}
	offset := r.spool.size
	size, err := io.Copy(&r.spool, http.MaxBytesReader(nil, io.NopCloser(part.Body), maxUpload-offset))
	if err != nil {
		return err
	}
	// The strings are copied, since each may be a slice of a much longer header.
	r.files = append(r.files, receivedFile{
		field:       strings.Clone(part.Field),
		name:        strings.Clone(cmp.Or(core.BaseName(part.Name), "file")),
		contentType: strings.Clone(part.ContentType),
		offset:      offset,
		size:        size,
	})
	return nil
}

func (r *received) seal() error {
	content, err := r.spool.seal()
	if err != nil {
		return err
	}
	for i := range r.files {
		file := &r.files[i]
		file.body = io.NewSectionReader(content, file.offset, file.size)
	}
	return nil
}

// byField returns the files as the decoder takes them.
func (r *received) byField() (map[string][]schema.Upload, error) {
	if r == nil {
		return nil, nil
	}
	fields := map[string][]schema.Upload{}
	for _, file := range r.files {
		head := make([]byte, min(file.size, schema.SniffLen))
		if n, err := file.body.ReadAt(head, 0); n < len(head) {
			return nil, spoolError{error: err}
		}
		value := procedure.File{Name: file.name, ContentType: file.contentType, Size: file.size, Body: file.body}
		upload := schema.Upload{File: reflect.ValueOf(value), Size: file.size, Head: head}
		fields[file.field] = append(fields[file.field], upload)
	}
	return fields, nil
}

// uploadError says who is at fault when an upload fails: the caller, its connection, or our disk.
func (c *call) uploadError(err error) error {
	if coded, ok := errors.AsType[*procedure.Error](err); ok {
		return coded
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return UploadTooLarge(c.procedure).Err()
	}
	if _, ok := errors.AsType[spoolError](err); ok {
		return procedure.Errorf(procedure.Unavailable, "The server can't store the upload; its disk may be full: %w", err)
	}
	return procedure.Errorf(procedure.ParseError, "The upload is cut short or malformed: %w", err)
}

// UploadTooLarge returns the failure for an upload that is over the procedure's limit.
func UploadTooLarge(p *Procedure) *Failure {
	return Fail(procedure.PayloadTooLarge, "The upload is over the limit of %d bytes", p.MaxUpload)
}

// rewindFiles puts uploaded files back at their start, unless they are yet to be received.
func (c *call) rewindFiles() {
	if c.procedure.Uploads {
		c.upload.rewind()
	}
}

func (r *received) rewind() {
	if r == nil {
		return
	}
	for _, file := range r.files {
		if file.body != nil {
			_, _ = file.body.Seek(0, io.SeekStart) // fails only for a negative offset
		}
	}
}

func (r *received) close() {
	if r != nil {
		r.spool.close()
	}
}

// writeContents writes all that tells this upload from another, for its fingerprint.
// The order of a field's files counts, and that of the fields doesn't.
func (r *received) writeContents(w io.Writer) error {
	if r == nil {
		return nil
	}
	files := slices.Clone(r.files)
	slices.SortStableFunc(files, func(a, b receivedFile) int { return strings.Compare(a.field, b.field) })
	for _, file := range files {
		if _, err := fmt.Fprintf(w, "\n%q %q %q %d\n", file.field, file.name, file.contentType, file.size); err != nil {
			return err
		}
		if _, err := io.Copy(w, io.NewSectionReader(file.body, 0, file.size)); err != nil {
			return err
		}
	}
	return nil
}

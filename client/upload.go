package client

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// An upload is the files of one call's input. It makes a multipart body for each attempt.
//
// net/http may go on reading a body after the reply has come. So the body of an attempt is
// retired before the files are rewound for the next one.
type upload struct {
	parts  []filePart
	latest *multipartBody
}

type filePart struct {
	procedure.File
	field string
	// start and length are known only if Body can seek. Otherwise length is -1.
	start  int64
	length int64
}

// uploadOf returns the files in an input, or nil if its type has no field for any.
func uploadOf(input any) (*upload, error) {
	t, err := schema.Of(reflect.TypeOf(input))
	if err != nil {
		return nil, err
	}
	fields := t.Base().FileFields()
	if len(fields) == 0 {
		return nil, nil
	}
	v, present, err := t.Open(reflect.ValueOf(input))
	if err != nil || !present {
		return nil, err
	}
	u := &upload{}
	for _, f := range fields {
		for _, file := range filesIn(f, v) {
			if file.Body == nil {
				return nil, fmt.Errorf("the file in %s has no Body", f)
			}
			u.parts = append(u.parts, measure(f.Name, file))
		}
	}
	return u, nil
}

// filesIn returns the files that a field of the struct v holds. A zero File is none.
func filesIn(f *schema.Field, v reflect.Value) []procedure.File {
	field, err := v.FieldByIndexErr(f.Index)
	if err != nil || field.IsZero() {
		return nil
	}
	if field.Kind() == reflect.Slice {
		return field.Convert(reflect.TypeFor[[]procedure.File]()).Interface().([]procedure.File)
	}
	return []procedure.File{reflect.Indirect(field).Interface().(procedure.File)}
}

// measure finds out how much of a file is left to read. A pipe has a Seek method too, but that fails.
func measure(field string, file procedure.File) filePart {
	part := filePart{File: file, field: field, length: -1}
	seeker, ok := file.Body.(io.Seeker)
	if !ok {
		return part
	}
	start, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return part
	}
	end, endErr := seeker.Seek(0, io.SeekEnd)
	if _, err := seeker.Seek(start, io.SeekStart); err == nil && endErr == nil {
		part.start = start
		part.length = end - start
	}
	return part
}

// seekable reports whether every file can be read again.
func (u *upload) seekable() bool {
	for _, part := range u.parts {
		if part.length < 0 {
			return false
		}
	}
	return true
}

// newRequest returns the request of one attempt.
func (u *upload) newRequest(ctx context.Context, target string, header http.Header, input []byte) (*http.Request, error) {
	if err := u.rewind(); err != nil {
		return nil, err
	}
	body := &multipartBody{}
	u.latest = body

	// The writer makes only the framing. Each piece of that is cut off as the file after it comes up.
	var framing bytes.Buffer
	var pieces []io.Reader
	var length int64
	cut := func() {
		pieces = append(pieces, bytes.NewReader(bytes.Clone(framing.Bytes())))
		length += int64(framing.Len())
		framing.Reset()
	}
	form := multipart.NewWriter(&framing)
	if err := form.WriteField("input", string(input)); err != nil {
		return nil, err
	}
	for _, part := range u.parts {
		if _, err := form.CreatePart(part.header()); err != nil {
			return nil, err
		}
		cut()
		pieces = append(pieces, &fileReader{part: part, body: body})
		length += part.length
	}
	if err := form.Close(); err != nil {
		return nil, err
	}
	cut()
	body.pieces = io.MultiReader(pieces...)

	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target, body)
	if err != nil {
		return nil, err
	}
	req.Header = header
	req.Header.Set("Content-Type", form.FormDataContentType())
	if u.seekable() {
		req.ContentLength = length // so that the server can refuse too much at once
	}
	return req, nil
}

// rewind takes the files back from the last attempt, if there was one.
func (u *upload) rewind() error {
	if u.latest == nil {
		return nil
	}
	u.latest.retire()
	for _, part := range u.parts {
		if _, err := part.Body.(io.Seeker).Seek(part.start, io.SeekStart); err != nil {
			return fmt.Errorf("rewinding %q: %w", part.Name, err)
		}
	}
	return nil
}

// failure returns the error of a file that the latest attempt could not read, or nil.
func (u *upload) failure() *Error {
	if u == nil {
		return nil
	}
	return u.latest.failed.Load()
}

func (p filePart) header() textproto.MIMEHeader {
	// A line break in the type would end the header.
	contentType := cmp.Or(strings.Join(strings.Fields(p.ContentType), " "), "application/octet-stream")
	return textproto.MIMEHeader{
		"Content-Disposition": {multipart.FileContentDisposition(p.field, cmp.Or(core.BaseName(p.Name), "file"))},
		"Content-Type":        {contentType},
	}
}

var errRetired = errors.New("the attempt is over")

// A multipartBody is the body of one attempt.
type multipartBody struct {
	failed atomic.Pointer[Error]

	mu      sync.Mutex // held during a read
	pieces  io.Reader
	retired bool
}

func (b *multipartBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.retired {
		return 0, errRetired
	}
	return b.pieces.Read(p)
}

// retire waits for any read to end, and refuses later ones.
func (b *multipartBody) retire() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.retired = true
}

// A fileReader tells a file that can't be read from a failure of the network.
type fileReader struct {
	part filePart
	body *multipartBody
}

func (r *fileReader) Read(p []byte) (int, error) {
	n, err := r.part.Body.Read(p)
	if err != nil && err != io.EOF {
		r.body.failed.Store(localError(ClientError, fmt.Sprintf("Could not read the file %q", r.part.Name), err))
	}
	return n, err
}

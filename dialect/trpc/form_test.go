package trpc_test

import (
	"context"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type (
	formText struct {
		Title  string         `json:"title" validate:"max=5"`
		Count  *int           `json:"count,omitempty"`
		Urgent bool           `json:"urgent,omitempty"`
		Tags   []string       `json:"tags,omitempty"`
		Sizes  []float64      `json:"sizes,omitempty"`
		Due    *time.Time     `json:"due,omitempty"`
		ID     int64          `json:"id,omitempty,string"`
		Extra  map[string]int `json:"extra,omitempty"`
	}
	attachment struct {
		formText
		Files []procedure.File `json:"files" validate:"max=2"`
	}
	attached struct {
		formText
		Files []string `json:"files,omitempty"`
	}
)

func attach(_ context.Context, in attachment) (attached, error) {
	out := attached{formText: in.formText}
	for _, file := range in.Files {
		content, err := io.ReadAll(file.Body)
		if err != nil {
			return out, err
		}
		out.Files = append(out.Files, file.Name+":"+string(content))
	}
	return out, nil
}

func uploads(opts ...router.Option) *router.Router {
	return kit.Router(router.Tree{
		"attach": procedure.Mutation(public, attach, procedure.WithMaxUpload(100_000)),
		"plain":  procedure.Mutation(public, echo[formText]),
	}, opts...)
}

// form returns the body and the header of a FormData. An entry is "name=text", or "name@filename=content".
func form(t testing.TB, entries ...string) (body string, header []string) {
	var text strings.Builder
	w := multipart.NewWriter(&text)
	for _, entry := range entries {
		name, content, _ := strings.Cut(entry, "=")
		field, filename, isFile := strings.Cut(name, "@")
		create := w.CreateFormField
		if isFile {
			create = func(field string) (io.Writer, error) { return w.CreateFormFile(field, filename) }
		}
		part, err := create(field)
		require.NoError(t, err)
		_, err = io.WriteString(part, content)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return text.String(), []string{"Content-Type", w.FormDataContentType()}
}

func (s server) submit(target string, entries ...string) reply {
	s.t.Helper()
	body, header := form(s.t, entries...)
	return s.post(target, body, header...)
}

func TestFormData(t *testing.T) {
	s := serve(t, uploads())
	tests := []struct {
		name    string
		entries []string
		want    string
	}{
		{
			"files among text",
			[]string{"files@a.txt=A", "title=7", "files@б.txt=B"},
			`{"title":"7","files":["a.txt:A","б.txt:B"]}`,
		},
		{"numbers", []string{"title=", "count=3", "id=9007199254740993"}, `{"title":"","count":3,"id":"9007199254740993"}`},
		{"a checkbox", []string{"title=a", "urgent=false", "urgent=on"}, `{"title":"a","urgent":true}`},
		{"lists", []string{"title=a", "tags=x", "sizes=1.5", `tags="y"`}, `{"title":"a","tags":["x","\"y\""],"sizes":[1.5]}`},
		{"controls left empty", []string{"title=a", "count=", "due=", "files@="}, `{"title":"a"}`},
		{"an object as JSON", []string{"title=a", `extra={"n":1}`}, `{"title":"a","extra":{"n":1}}`},
		{"an unknown entry", []string{"title=a", "csrf=1"}, `{"title":"a"}`},
		{"the native form", []string{`input={"title":"a"}`, "files@a=A"}, `{"title":"a","files":["a:A"]}`},
		{"both forms", []string{"title=b", `input={"title":"a","count":1}`}, `{"title":"b","count":1}`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, result(tt.want), s.submit("attach", tt.entries...).text)
		})
	}
	assert.Equal(t, result(`{"title":"a"}`), s.post("attach", `{"title":"a"}`).text, "JSON will do without files")

	wrapped := serve(t, uploads(), trpc.WithSuperJSON()).submit("attach", "title=a", "due=1970-01-01T00:00:00Z")
	assert.Equal(t, result(wrap(`{"title":"a","due":`+when+`}`, "due")), wrapped.text)
}

func TestBadFormData(t *testing.T) {
	s := serve(t, uploads(router.WithMaxMessage(1000)))
	tests := []struct {
		name    string
		target  string
		entries []string
		status  int
		want    string
	}{
		{"a missing field", "attach", nil, 400, `"path":["title"]`},
		{"no number", "attach", []string{"title=a", `count=1,"title":"b"`}, 400, `"path":["count"]`},
		{"too many files", "attach", []string{"title=a", "files@a=", "files@b=", "files@c="}, 400, `"path":["files"]`},
		{"text for a file", "attach", []string{"title=a", "files=[object Object]"}, 400, "must be a File or a Blob"},
		{"a file for text", "attach", []string{"title=a", "count@a=1"}, 400, `"path":["count"]`},
		{"input twice", "attach", []string{"input={}", "input={}"}, 400, "is repeated"},
		{"input that is no JSON", "attach", []string{"input={", "title=a"}, 400, "PARSE_ERROR"},
		{"too much text", "attach", []string{"title=" + strings.Repeat("x", 1000)}, 413, "limit of 1000 bytes"},
		{"too much in all", "attach", strings.Fields(strings.Repeat("x=xxxxxxxxxx ", 101)), 413, "limit of 1000 bytes"},
		{"too large", "attach", []string{"files@a=" + strings.Repeat("x", 100_001)}, 413, "limit of 100000 bytes"},
		{"a mutation without files", "plain", []string{"title=a"}, 415, "application/json"},
		{"a batch", "attach?batch=1", []string{"title=a"}, 415, "application/json"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			reply := s.submit(tt.target, tt.entries...)
			assert.Equal(t, tt.status, reply.StatusCode)
			assert.Contains(t, reply.text, tt.want)
		})
	}

	body, header := form(t, "title=a", "files@a=A")
	assert.Contains(t, s.post("attach", body[:len(body)-10], header...).text, "cut short")
	crossSite := s.post("attach", body, append(header, "Origin", "https://other.example")...)
	assert.Equal(t, http.StatusForbidden, crossSite.StatusCode)
	assert.Equal(t, "FORBIDDEN/FORBIDDEN", outcomes(t, crossSite.text))
}

func FuzzForm(f *testing.F) {
	f.Add("title", "a", "count", "1")
	f.Add("input", `{"title":"a"}`, "sizes", "1]")
	f.Add("extra", `{"a":1}`, "title", "\xff")
	handler := trpc.New(uploads())
	f.Fuzz(func(t *testing.T, name1, text1, name2, text2 string) {
		body, header := form(t, name1+"="+text1, name2+"="+text2)
		requireSound(t, kit.Record(handler, "attach", header[1], []byte(body)))
	})
}

package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type attachments struct {
	Ticket string           `json:"ticket"`
	Cover  *procedure.File  `json:"cover"`
	Files  []procedure.File `json:"files" validate:"max=2"`
}

// describeFiles returns a line for the ticket and for each file that arrived.
func describeFiles(_ context.Context, in attachments) ([]string, error) {
	lines := []string{in.Ticket}
	files := in.Files
	if in.Cover != nil {
		files = append(files, *in.Cover)
	}
	for _, file := range files {
		content, err := io.ReadAll(file.Body)
		if err != nil {
			return nil, err
		}
		lines = append(lines, fmt.Sprintf("%s|%s|%d|%s", file.Name, file.ContentType, file.Size, content))
	}
	return lines, nil
}

func uploadTree() router.Tree {
	return router.Tree{
		"attach": procedure.Mutation(procedure.New(), describeFiles,
			procedure.WithMaxUpload(1<<20), procedure.WithIdempotency()),
	}
}

func textFile(name, content string) procedure.File {
	return procedure.File{Name: name, ContentType: "text/plain", Body: strings.NewReader(content)}
}

func TestFilesGoUp(t *testing.T) {
	c := connect(t, serve(t, uploadTree()))
	piped := procedure.File{Name: "../say \"hi\".bin", Body: iotest.OneByteReader(strings.NewReader("\r\n--"))}
	in := attachments{
		Ticket: "7",
		Cover:  new(textFile("empty.txt", "")),
		Files:  []procedure.File{textFile("報告 №1.txt", "one"), piped},
	}

	lines, err := client.Mutate[[]string](t.Context(), c, "attach", in)

	require.NoError(t, err)
	assert.Equal(t, []string{
		"7",
		"報告 №1.txt|text/plain|3|one",
		"say \"hi\".bin|application/octet-stream|4|\r\n--",
		"empty.txt|text/plain|0|",
	}, lines)
}

func TestAnUploadWithoutFiles(t *testing.T) {
	c := connect(t, serve(t, uploadTree()))
	lines, err := client.Mutate[[]string](t.Context(), c, "attach", &attachments{Ticket: "7"})
	require.NoError(t, err)
	assert.Equal(t, []string{"7"}, lines)
}

func TestUploadsThatFail(t *testing.T) {
	c := connect(t, serve(t, uploadTree()))
	unreadable := procedure.File{Name: "a.txt", Body: iotest.ErrReader(errors.New("bad sector"))}
	tests := []struct {
		name  string
		files []procedure.File
		code  procedure.Code
		says  string
	}{
		{"too many", []procedure.File{textFile("a", "a"), textFile("b", "b"), textFile("c", "c")},
			procedure.ValidationError, ""},
		{"too large", []procedure.File{textFile("a", strings.Repeat("a", 2<<20))}, procedure.PayloadTooLarge, "limit"},
		{"unreadable", []procedure.File{unreadable}, client.ClientError, "bad sector"},
		{"no body", []procedure.File{{Name: "a.txt"}}, client.ClientError, "has no Body"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := client.Mutate[[]string](t.Context(), c, "attach", attachments{Ticket: "7", Files: tt.files})
			assert.Contains(t, requireCode(t, tt.code, err).Message, tt.says)
		})
	}
}

func TestAnUploadIsRetriedOnlyIfItsFilesCanBeReadAgain(t *testing.T) {
	handler := httpadapter.New(newRouter(t, uploadTree()))
	var requests atomic.Int32
	c := connect(t, mockHTTP(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1)%2 == 1 {
			_, _ = io.Copy(io.Discard, r.Body)
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		handler.ServeHTTP(w, r)
	}), client.WithRetry(quick))

	partlyRead := strings.NewReader("skipped, kept")
	_, err := partlyRead.Seek(9, io.SeekStart)
	require.NoError(t, err)
	in := attachments{Ticket: "7", Files: []procedure.File{{Name: "a", ContentType: "text/plain", Body: partlyRead}}}
	lines, err := client.Mutate[[]string](t.Context(), c, "attach", in, client.WithIdempotencyKey("one"))
	require.NoError(t, err)
	assert.Equal(t, []string{"7", "a|text/plain|4|kept"}, lines)

	in.Files[0].Body = io.MultiReader(strings.NewReader("once"))
	_, err = client.Mutate[[]string](t.Context(), c, "attach", in, client.WithIdempotencyKey("two"))
	assert.Equal(t, http.StatusServiceUnavailable, requireCode(t, client.BadResponse, err).Status)
	assert.EqualValues(t, 3, requests.Load())
}

func downloadOf(file func(ctx context.Context) procedure.File) *procedure.Procedure {
	return procedure.Query(procedure.New(), func(ctx context.Context, _ procedure.None) (procedure.File, error) {
		return file(ctx), nil
	})
}

func TestAFileComesDown(t *testing.T) {
	c := connect(t, serve(t, router.Tree{"report": downloadOf(func(context.Context) procedure.File {
		file := textFile("報告 \"1\".txt", "content")
		file.Size = 7
		file.ETag = "v1"
		file.Inline = true
		return file
	})}))

	file, err := client.Query[procedure.File](t.Context(), c, "report", nil)
	require.NoError(t, err)
	defer file.Close()
	content, err := io.ReadAll(file.Body)

	require.NoError(t, err)
	assert.Equal(t, "content", string(content))
	assert.Equal(t, "報告 \"1\".txt", file.Name)
	assert.Contains(t, file.ContentType, "text/plain")
	assert.EqualValues(t, 7, file.Size)
	assert.Equal(t, "v1", file.ETag)
	assert.True(t, file.Inline)
}

// failingAfter returns a download that fails once it has written so many bytes.
func failingAfter(size int) *procedure.Procedure {
	return downloadOf(func(context.Context) procedure.File {
		return procedure.File{Name: "rows.csv", Body: procedure.Produce(func(w io.Writer) error {
			if _, err := w.Write(make([]byte, size)); err != nil {
				return err
			}
			return procedure.Errorf(procedure.Conflict, "The rows changed")
		})}
	})
}

func TestADownloadThatFailsIsNeverTakenForWhole(t *testing.T) {
	c := connect(t, serve(t, router.Tree{"early": failingAfter(0), "late": failingAfter(1 << 20)}))

	_, err := client.Query[procedure.File](t.Context(), c, "early", nil)
	requireCode(t, procedure.Conflict, err)

	file, err := client.Query[procedure.File](t.Context(), c, "late", nil)
	require.NoError(t, err)
	defer file.Close()
	_, err = io.Copy(io.Discard, file.Body)
	assert.Equal(t, "late", requireCode(t, client.NetworkError, err).Path)
}

func TestClosingADownloadEndsItsHandler(t *testing.T) {
	ended := make(chan error, 1)
	c := connect(t, serve(t, router.Tree{"endless": downloadOf(func(context.Context) procedure.File {
		return procedure.File{Name: "zeros", Body: procedure.Produce(func(w io.Writer) error {
			for {
				if _, err := w.Write(make([]byte, 1024)); err != nil {
					ended <- err
					return err
				}
			}
		})}
	})}))

	file, err := client.Query[procedure.File](t.Context(), c, "endless", nil)
	require.NoError(t, err)
	_, err = io.CopyN(io.Discard, file.Body, 1<<20)
	require.NoError(t, err)
	require.NoError(t, file.Close())

	assert.Error(t, testkit.Receive(t, ended))
}

func TestAskingForTheWrongShapeSaysSo(t *testing.T) {
	c := connect(t, serve(t, router.Tree{
		"file":  downloadOf(func(context.Context) procedure.File { return textFile("a.txt", "a") }),
		"value": procedure.Query(procedure.New(), func(context.Context, procedure.None) (int, error) { return 1, nil }),
	}))

	_, err := client.Query[string](t.Context(), c, "file", nil)
	assert.Contains(t, requireCode(t, client.BadResponse, err).Message, "procedure.File")
	_, err = client.Query[procedure.File](t.Context(), c, "value", nil)
	assert.Contains(t, requireCode(t, client.BadResponse, err).Message, "Expected a file")
}

package router_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type attachment struct {
	Ticket string           `json:"ticket"`
	Cover  *procedure.File  `json:"cover" validate:"maxsize=1kB,filetype=image/png"`
	Files  []procedure.File `json:"files" validate:"max=3"`
}

const pngStart = "\x89PNG\r\n\x1a\n"

// large is too much to be kept in memory.
var large = strings.Repeat("0123456789", 100_000)

func textFile(name, content string) procedure.File {
	return procedure.File{Name: name, ContentType: "text/plain", Body: strings.NewReader(content)}
}

func attached(files ...procedure.File) attachment { return attachment{Ticket: "7", Files: files} }

// readBackwards returns "name:content" for each file, the last first.
func readBackwards(_ context.Context, in attachment) ([]string, error) {
	var found []string
	for _, file := range slices.Backward(in.Files) {
		content, err := io.ReadAll(file.Body)
		if err != nil || int64(len(content)) != file.Size {
			return nil, fmt.Errorf("read %d of %d bytes: %w", len(content), file.Size, err)
		}
		found = append(found, file.Name+":"+string(content))
	}
	return found, nil
}

func TestAHandlerReadsItsFilesInAnyOrder(t *testing.T) {
	app, _ := single(t, procedure.Mutation(public, readBackwards))
	found, err := router.Call[[]string](t.Context(), app, "p",
		attached(textFile(`C:\docs\отчёт "1".txt`, large), textFile("../..", ""), textFile("/etc/pass\x00wd\n", "b")))
	require.NoError(t, err)
	assert.Equal(t, []string{"passwd:b", "file:", `отчёт "1".txt:` + large}, found)

	found, err = router.Call[[]string](t.Context(), app, "p", map[string]any{"ticket": "7", "files": textFile("a", "1")})
	require.NoError(t, err)
	assert.Equal(t, []string{"a:1"}, found)

	found, err = router.Call[[]string](t.Context(), app, "p", attached())
	require.NoError(t, err)
	assert.Empty(t, found)
}

func TestFaultsOfFilesHaveTheirFieldsPath(t *testing.T) {
	app, _ := single(t, procedure.Mutation(public, readBackwards))
	empty := func(n int) []procedure.File { return slices.Repeat([]procedure.File{textFile("a", "")}, n) }
	liar := procedure.File{Name: "a.png", ContentType: "image/png", Body: strings.NewReader("<html><script>")}
	tests := []struct {
		name  string
		field string
		files any
		want  string
	}{
		{"too many", "files", empty(4), "max"},
		{"too large", "cover", textFile("a.png", pngStart+large), "maxsize"},
		{"not what it claims", "cover", liar, "filetype"},
		{"repeated", "cover", empty(2), "invalid_type"},
		{"unknown", "other", empty(1), "invalid_type"},
		{"only JSON", "cover", map[string]string{"Name": "a.png"}, "invalid_type"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := router.Call[[]string](t.Context(), app, "p", map[string]any{"ticket": "7", tt.field: tt.files})
			faults, _ := failureOf(t, err).Details.([]procedure.Fault)
			require.Len(t, faults, 1, err)
			assert.Equal(t, []any{tt.field}, faults[0].Path)
			assert.Equal(t, tt.want, faults[0].Code)
		})
	}

	_, err := router.Call[[]string](t.Context(), app, "p", attachment{Cover: new(textFile("honest.txt", pngStart))})
	assert.NoError(t, err, "the rule judges the content alone")
}

func TestAnUploadsLimitsAreStated(t *testing.T) {
	app, _ := single(t, procedure.Mutation(public, readBackwards, procedure.WithMaxUpload(10)))
	upload := func(files ...procedure.File) error {
		_, err := router.Call[[]string](t.Context(), app, "p", attached(files...))
		return err
	}
	assert.NoError(t, upload(textFile("a", "12345"), textFile("b", "12345")))
	assert.EqualError(t, upload(textFile("a", "12345"), textFile("b", "123456")),
		"PAYLOAD_TOO_LARGE: The upload is over the limit of 10 bytes")
	assert.EqualError(t, upload(slices.Repeat([]procedure.File{textFile("a", "")}, 1001)...),
		"PAYLOAD_TOO_LARGE: The upload is over the limit of 1000 files")
	assert.ErrorContains(t, upload(textFile(strings.Repeat("a", 1025), "")), "over the limit of 1024 bytes")
}

func TestAnUploadIsNotReadForARefusedCaller(t *testing.T) {
	closed := public.Guard(func(context.Context) error { return procedure.Errorf(procedure.Forbidden, "No") })
	app, _ := single(t, procedure.Mutation(closed, readBackwards))
	content := strings.NewReader("abc")
	_, err := router.Call[[]string](t.Context(), app, "p", attached(procedure.File{Body: content}))
	assert.Equal(t, procedure.Forbidden, failureOf(t, err).Code)
	assert.Equal(t, 3, content.Len())
}

func TestFilesAreRewoundForEachAttempt(t *testing.T) {
	scansAndRetries := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			in, err := call.Input()
			require.NoError(t, err)
			assert.Equal(t, large, contentOf(t, in.(attachment).Files[0]))
			if _, err := next(ctx, call); err != nil {
				return nil, err
			}
			return next(ctx, call)
		}
	}
	app, _ := single(t, procedure.Mutation(public.Use(scansAndRetries), readBackwards, procedure.WithIdempotency()))
	found, err := router.Call[[]string](t.Context(), app, "p", attached(textFile("a", large)),
		router.WithHeader("Idempotency-Key", "k"))
	require.NoError(t, err)
	assert.Equal(t, []string{"a:" + large}, found)
}

func TestAKeysFingerprintCoversTheFiles(t *testing.T) {
	runs := 0
	app, _ := single(t, procedure.Mutation(public, func(context.Context, attachment) (int, error) {
		runs++
		return runs, nil
	}, procedure.WithIdempotency()))
	for range 2 {
		run, err := pay(t.Context(), app, "k", attached(textFile("a", large), textFile("b", "2")))
		require.NoError(t, err)
		assert.Equal(t, 1, run)
	}
	others := map[string]attachment{
		"content":  attached(textFile("a", large), textFile("b", "3")),
		"name":     attached(textFile("a", large), textFile("c", "2")),
		"order":    attached(textFile("b", "2"), textFile("a", large)),
		"boundary": attached(textFile("a", large+"2"), textFile("b", "")),
		"none":     attached(),
	}
	for name, other := range others {
		_, err := pay(t.Context(), app, "k", other)
		assert.Equal(t, procedure.Conflict, failureOf(t, err).Code, name)
	}
}

func TestAStreamingMutationTakesFiles(t *testing.T) {
	app, _ := single(
		t,
		procedure.StreamingMutation(public, func(ctx context.Context, in attachment, out *procedure.Stream[[]string]) error {
			found, err := readBackwards(ctx, in)
			return errors.Join(err, out.Send(found))
		}),
	)
	values, err := drain(router.Subscribe[[]string](t.Context(), app, "p", attached(textFile("a", "1"))))
	require.NoError(t, err)
	assert.Equal(t, [][]string{{"a:1"}}, values)
}

// spools makes a folder the temporary one, and returns a function that counts the files
// which take room in it: those with a name and, where the system shows them, those only held open.
func spools(t *testing.T) func() int {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	return func() int {
		named, err := os.ReadDir(dir)
		require.NoError(t, err)
		count := len(named)
		descriptors, _ := filepath.Glob("/proc/self/fd/*")
		for _, descriptor := range descriptors {
			target, _ := os.Readlink(descriptor)
			if strings.HasPrefix(target, dir+"/") {
				count++
			}
		}
		return count
	}
}

func TestNothingOfAnUploadIsLeftOnDisk(t *testing.T) {
	count := spools(t)
	cut := io.MultiReader(strings.NewReader(large), iotest.ErrReader(io.ErrUnexpectedEOF))
	app, _ := single(t, procedure.Mutation(public, func(ctx context.Context, in attachment) (none, error) {
		if in.Ticket == "panic" {
			panic("halfway")
		}
		procedure.CallOf(ctx).AfterSuccess(func(context.Context) { assert.Equal(t, large, contentOf(t, in.Files[0])) })
		return none{}, nil
	}, procedure.WithMaxUpload(int64(len(large)))))
	tests := []struct {
		input attachment
		want  procedure.Code
	}{
		{attached(textFile("a", large)), ""},
		{attachment{Ticket: "panic", Files: []procedure.File{textFile("a", large)}}, procedure.InternalError},
		{attachment{Cover: new(textFile("a", large))}, procedure.ValidationError},
		{attached(textFile("a", large+"!")), procedure.PayloadTooLarge},
		{attached(procedure.File{Body: cut}), procedure.ParseError},
	}
	for _, tt := range tests {
		_, err := router.Call[none](t.Context(), app, "p", tt.input)
		if tt.want == "" {
			require.NoError(t, err)
		} else {
			assert.Equal(t, tt.want, failureOf(t, err).Code)
		}
		assert.Zero(t, count(), tt.want)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestAnUploadWaitsOnDiskAndNotInMemory(t *testing.T) {
	const size = 24 << 20
	before := testkit.Heap()
	app, _ := single(t, procedure.Mutation(public, func(_ context.Context, in attachment) (int64, error) {
		assert.Less(t, testkit.Heap()-before, size/8)
		return io.Copy(io.Discard, in.Files[0].Body)
	}))
	read, err := router.Call[int](t.Context(), app, "p", attached(procedure.File{Body: io.LimitReader(zeros{}, size)}))
	require.NoError(t, err)
	assert.Equal(t, size, read)
}

func TestAFileInAnyOtherPlaceIsAStartUpError(t *testing.T) {
	type nested struct{ Inner attachment }
	const misplaced = "must be a top-level field of a mutation's input"
	tests := map[string]*procedure.Procedure{
		"a query's input": procedure.Query(public, accept[attachment]),
		"the whole input": procedure.Mutation(public, accept[procedure.File]),
		"a nested field":  procedure.Mutation(public, accept[nested]),
		"a map":           procedure.Mutation(public, accept[struct{ Files map[string]procedure.File }]),
		"a mutation's result": procedure.Mutation(
			public,
			func(context.Context, none) (procedure.File, error) { panic("unused") },
		),
		"a result's field": returning(attachment{}, nil),
		"a pointer result": returning(&procedure.File{}, nil),
		"an event": procedure.Subscription(
			public,
			func(context.Context, none, *procedure.Stream[procedure.File]) error { return nil },
		),
		"an error's details": failing(nil, procedure.WithErrors(procedure.Errorf("BAD", "Bad").WithDetails(attachment{}))),
	}
	for name, p := range tests {
		_, err := router.New(router.Tree{"p": p})
		assert.ErrorContains(t, err, misplaced, name)
	}

	_, err := router.New(router.Tree{"p": procedure.Mutation(public, echo[int], procedure.WithMaxUpload(1))})
	assert.ErrorContains(t, err, "WithMaxUpload is for a mutation whose input has a procedure.File")
}

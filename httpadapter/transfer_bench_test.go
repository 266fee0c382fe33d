package httpadapter_test

import (
	"context"
	"flag"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

var transferSize = flag.Int64("transfer-size", 1<<30, "the bytes that BenchmarkUpload and BenchmarkDownload move")

// noise is an endless file of bytes that look random, as those of a compressed file do.
type noise struct{ block []byte }

func newNoise() noise {
	block := make([]byte, 64<<10)
	state := uint32(1)
	for i := range block {
		state = state*1664525 + 1013904223
		block[i] = byte(state >> 24)
	}
	return noise{block: block}
}

func (n noise) ReadAt(p []byte, offset int64) (int, error) {
	filled := copy(p, n.block[offset%int64(len(n.block)):])
	for filled < len(p) {
		filled += copy(p[filled:], n.block)
	}
	return filled, nil
}

func (n noise) open() io.ReadSeeker { return io.NewSectionReader(n, 0, *transferSize) }

// heldMemory returns what the Go runtime holds of the system's memory.
func heldMemory() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

// measureTransfer serves h, and reports the speed of the requests that newRequest makes.
// It also reports the peak growth of memory, which is the client's and the server's together.
func measureTransfer(b *testing.B, h http.Handler, newRequest func(url string) *http.Request) {
	server := httptest.NewServer(h)
	defer server.Close()
	debug.FreeOSMemory()
	before := heldMemory()
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	peak := make(chan int64, 1)
	go func() {
		most := before
		for ctx.Err() == nil {
			most = max(most, heldMemory())
			time.Sleep(10 * time.Millisecond)
		}
		peak <- most
	}()

	b.SetBytes(*transferSize)
	buffer := make([]byte, 256<<10)
	for b.Loop() {
		request := newRequest(server.URL + fileURL)
		response, err := server.Client().Do(request)
		require.NoError(b, err)
		received, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, response.Body, buffer)
		require.NoError(b, err)
		require.NoError(b, response.Body.Close())
		require.Equal(b, http.StatusOK, response.StatusCode)
		require.Equal(b, *transferSize, max(received, min(request.ContentLength, *transferSize)))
	}
	stop()
	b.ReportMetric(float64(<-peak-before)/(1<<20), "MiB-grown")
}

func BenchmarkDownload(b *testing.B) {
	content := newNoise()
	name := filepath.Join(b.TempDir(), "file")
	file, err := os.Create(name)
	require.NoError(b, err)
	_, err = io.Copy(file, content.open())
	require.NoError(b, err)
	require.NoError(b, file.Sync())
	require.NoError(b, file.Close())
	fromDisk := func() io.ReadSeeker {
		file, _ := os.Open(name) // a nil file fails the request
		return file
	}
	get := func(url string) *http.Request {
		request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, url, nil)
		require.NoError(b, err)
		return request
	}

	sources := []struct {
		name string
		open func() io.ReadSeeker
	}{{"disk", fromDisk}, {"reader", content.open}}
	for _, source := range sources {
		b.Run(source.name+"/treerpc", func(b *testing.B) {
			measureTransfer(b, fileHandler(func() procedure.File { return procedure.File{Body: source.open()} }), get)
		})
		b.Run(source.name+"/ServeContent", func(b *testing.B) {
			measureTransfer(b, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body := source.open()
				defer procedure.File{Body: body}.Close()
				w.Header().Set("Content-Type", "application/octet-stream")
				http.ServeContent(w, r, "", time.Time{}, body)
			}), get)
		})
	}
}

// Both handlers of BenchmarkUpload keep the file on disk, and then read it once.
func BenchmarkUpload(b *testing.B) {
	content := newNoise()
	head, tail, _ := strings.Cut(form(filePart("files", "a", "CONTENT")), "CONTENT")
	post := func(url string) *http.Request {
		body := io.MultiReader(strings.NewReader(head), content.open(), strings.NewReader(tail))
		request, err := http.NewRequestWithContext(b.Context(), http.MethodPost, url, body)
		require.NoError(b, err)
		request.Header.Set("Content-Type", formType)
		request.ContentLength = int64(len(head)+len(tail)) + *transferSize
		return request
	}

	b.Run("treerpc", func(b *testing.B) {
		read := func(_ context.Context, in attachment) (int64, error) {
			return io.CopyN(io.Discard, in.Files[0].Body, *transferSize)
		}
		upload := procedure.Mutation(procedure.New(), read, procedure.WithMaxUpload(*transferSize+1<<20))
		measureTransfer(b, httpadapter.New(newRouter(router.Tree{"file": upload})), post)
	})
	b.Run("ParseMultipartForm", func(b *testing.B) {
		measureTransfer(b, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := readWithNetHTTP(r); err != nil {
				http.Error(w, err.Error(), http.StatusBadRequest)
			}
		}), post)
	})
}

func readWithNetHTTP(r *http.Request) error {
	if err := r.ParseMultipartForm(1 << 20); err != nil {
		return err
	}
	file, _, err := r.FormFile("files")
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.CopyN(io.Discard, file, *transferSize)
	return err
}

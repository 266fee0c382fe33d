package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"

	goccy "github.com/goccy/go-json"
)

var (
	useGoccy    = flag.Bool("goccy", false, "use goccy/go-json in place of encoding/json")
	withHeaders = flag.Bool("headers", false, "send the reply headers that treerpc sends")
)

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func decode(r io.Reader, v any) error {
	if !*useGoccy {
		return json.NewDecoder(r).Decode(v)
	}
	// Its decoder for streams is much slower than Unmarshal.
	body := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(body)
	body.Reset()
	if _, err := body.ReadFrom(r); err != nil {
		return err
	}
	return goccy.Unmarshal(body.Bytes(), v)
}

func encode(w io.Writer, v any) error {
	if *useGoccy {
		return goccy.NewEncoder(w).Encode(v)
	}
	return json.NewEncoder(w).Encode(v)
}

func reply(w http.ResponseWriter, r *http.Request, v any) {
	header := w.Header()
	header.Set("Content-Type", "application/json")
	if !*withHeaders {
		_ = encode(w, v)
		return
	}

	body := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(body)
	body.Reset()
	_ = encode(body, v)
	header.Set("X-Request-Id", strconv.FormatUint(rand.Uint64(), 16))
	header.Set("X-Content-Type-Options", "nosniff")
	if r.Method != http.MethodGet {
		header.Set("Cache-Control", "no-store")
	} else {
		header.Set("Etag", `"`+strconv.FormatUint(uint64(crc32.ChecksumIEEE(body.Bytes())), 16)+`"`)
		if header.Get("Cache-Control") == "" {
			header.Set("Cache-Control", "private, no-cache")
		}
	}
	_, _ = w.Write(body.Bytes())
}

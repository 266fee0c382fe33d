package api

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"io"
	"strconv"

	"github.com/treerpc/treerpc/procedure"
)

// Bytes asks for a file of some size.
type Bytes struct {
	Size   int64  `json:"size" validate:"min=0"`
	Name   string `json:"name" default:"bytes.bin"`
	Inline bool   `json:"inline,omitempty"`
}

// Export asks for a table.
type Export struct {
	Rows int `json:"rows" validate:"min=0"`
	// Fail makes the export fail with CONFLICT after its last row.
	Fail bool `json:"fail,omitempty"`
}

// patternPeriod is a prime, so that a misplaced block shows.
const patternPeriod = 251

var patternBlock = func() []byte {
	block := make([]byte, 256*patternPeriod)
	for i := range block {
		block[i] = byte(i % patternPeriod)
	}
	return block
}()

// pattern is endless content, whose byte i is i % 251.
type pattern struct{}

func (pattern) ReadAt(p []byte, offset int64) (int, error) {
	n := 0
	for n < len(p) {
		n += copy(p[n:], patternBlock[(offset+int64(n))%patternPeriod:])
	}
	return n, nil
}

// downloadBytes returns a file whose byte i is i % 251. It has an ETag, and can seek.
func downloadBytes(_ context.Context, in Bytes) (procedure.File, error) {
	return procedure.File{
		Name:        in.Name,
		ContentType: "application/octet-stream",
		Size:        in.Size,
		Body:        io.NewSectionReader(pattern{}, 0, in.Size),
		ETag:        "bytes-" + strconv.FormatInt(in.Size, 10),
		Inline:      in.Inline,
	}, nil
}

// downloadCSV makes a table as it is sent: the line "id,name", and then "N,User N" for each row.
func downloadCSV(_ context.Context, in Export) (procedure.File, error) {
	write := func(w io.Writer) error {
		if _, err := io.WriteString(w, "id,name\n"); err != nil {
			return err
		}
		for n := 1; n <= in.Rows; n++ {
			if _, err := fmt.Fprintf(w, "%d,User %d\n", n, n); err != nil {
				return err
			}
		}
		if in.Fail {
			return procedure.Errorf(procedure.Conflict, "As asked")
		}
		return nil
	}
	return procedure.File{Name: "users.csv", ContentType: "text/csv", Body: procedure.Produce(write)}, nil
}

// downloadImage returns a picture of 3 by 2 pixels, to be shown inline.
func downloadImage(context.Context, procedure.None) (procedure.File, error) {
	var content bytes.Buffer
	if err := png.Encode(&content, image.NewGray(image.Rect(0, 0, 3, 2))); err != nil {
		return procedure.File{}, err
	}
	return procedure.File{
		Name:        "pixels.png",
		ContentType: "image/png",
		Size:        int64(content.Len()),
		Body:        &content,
		Inline:      true,
	}, nil
}

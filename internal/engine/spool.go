package engine

import (
	"bytes"
	"io"

	"github.com/treerpc/treerpc/internal/base/scratch"
)

// spoolMemory is the most of an upload that is in memory at once. A smaller upload never touches the disk.
const spoolMemory = 256 << 10

// A spool holds the files of one upload, one after another, in a single temporary file.
// It is written by one goroutine, and may be read by many once it has been sealed.
type spool struct {
	size    int64         // of all that has been written
	pending []byte        // the end of it, which is not in the file yet
	file    *scratch.File // nil while it all fits in pending
}

// A spoolError is a failure of the disk, as opposed to one of the upload.
type spoolError struct{ error }

func (s *spool) Write(p []byte) (int, error) {
	if len(s.pending)+len(p) > spoolMemory {
		if err := s.flush(); err != nil {
			return 0, spoolError{error: err}
		}
	}
	s.pending = append(s.pending, p...)
	s.size += int64(len(p))
	return len(p), nil
}

func (s *spool) flush() error {
	if s.file == nil {
		file, err := scratch.New("treerpc-upload-")
		if err != nil {
			return err
		}
		s.file = file
	}
	_, err := s.file.Write(s.pending)
	s.pending = s.pending[:0]
	return err
}

// seal ends the writing, and returns all that was written.
func (s *spool) seal() (io.ReaderAt, error) {
	if s.file == nil {
		return bytes.NewReader(s.pending), nil
	}
	if err := s.flush(); err != nil {
		return nil, spoolError{error: err}
	}
	s.pending = nil
	return s.file, nil
}

// close frees the disk.
func (s *spool) close() {
	if s.file != nil {
		s.file.Discard()
	}
}

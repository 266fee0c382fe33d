// Package scratch makes temporary files that leave nothing behind.
package scratch

import "os"

// A File is a temporary file that is gone once it has been closed.
type File struct {
	*os.File
	named bool // it still has its name, and must be removed
}

// New creates an empty file in the system's temporary folder, under a name that begins with prefix.
func New(prefix string) (*File, error) {
	file, err := os.CreateTemp("", prefix)
	if err != nil {
		return nil, err
	}
	// Without a name, the file is gone even if the process is killed. Windows can't remove an open file.
	named := os.Remove(file.Name()) != nil
	return &File{File: file, named: named}, nil
}

// Discard closes the file, and frees the disk.
func (f *File) Discard() {
	_ = f.Close() // nothing of it is wanted any more
	if f.named {
		_ = os.Remove(f.Name())
	}
}

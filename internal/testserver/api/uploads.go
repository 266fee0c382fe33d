package api

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"sync"

	"github.com/treerpc/treerpc/procedure"
)

// The server keeps up to maxKeptFiles uploads for files.get, of up to maxKeptSize bytes each.
const (
	maxKeptFiles = 64
	maxKeptSize  = 1 << 20
)

// Attach is some files, with a note.
type Attach struct {
	Note  string           `json:"note,omitempty"`
	Files []procedure.File `json:"files" validate:"max=5"`
}

// Attached is what arrived of an Attach.
type Attached struct {
	Note  string     `json:"note"`
	Files []Received `json:"files"`
}

// Avatar is one small picture.
type Avatar struct {
	Image procedure.File `json:"image" validate:"maxsize=1MiB,filetype=image/png image/jpeg"`
}

// Received describes a file as the handler got it.
type Received struct {
	Name        string `json:"name"`
	ContentType string `json:"contentType"`
	Size        int64  `json:"size"`
	SHA256      string `json:"sha256"`
}

// GetFile names an earlier upload.
type GetFile struct {
	Name   string `json:"name"`
	Inline bool   `json:"inline,omitempty"`
}

type keptFile struct {
	Received
	content []byte
}

// uploads live in this process.
type uploads struct {
	mu   sync.Mutex
	kept []keptFile // newest first
}

// attach reads every file, and says what it got.
func (u *uploads) attach(_ context.Context, in Attach) (Attached, error) {
	attached := Attached{Note: in.Note}
	for _, file := range in.Files {
		received, err := u.receive(file)
		if err != nil {
			return Attached{}, err
		}
		attached.Files = append(attached.Files, received)
	}
	return attached, nil
}

// avatar reads a picture, and says what it got.
func (u *uploads) avatar(_ context.Context, in Avatar) (Received, error) { return u.receive(in.Image) }

func (u *uploads) receive(file procedure.File) (Received, error) {
	small := file.Size <= maxKeptSize
	var content bytes.Buffer
	body := file.Body
	if small {
		body = io.TeeReader(body, &content)
	}
	hash := sha256.New()
	size, err := io.Copy(hash, body)
	if err != nil {
		return Received{}, err
	}

	received := Received{
		Name:        file.Name,
		ContentType: file.ContentType,
		Size:        size,
		SHA256:      hex.EncodeToString(hash.Sum(nil)),
	}
	if small {
		u.keep(keptFile{Received: received, content: content.Bytes()})
	}
	return received, nil
}

func (u *uploads) keep(file keptFile) {
	u.mu.Lock()
	defer u.mu.Unlock()
	newer := u.kept[:min(len(u.kept), maxKeptFiles-1)]
	u.kept = append([]keptFile{file}, newer...)
}

// get returns the latest small upload with a name, as the type that it was declared to be.
func (u *uploads) get(_ context.Context, in GetFile) (procedure.File, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, file := range u.kept {
		if file.Name != in.Name {
			continue
		}
		return procedure.File{
			Name:        file.Name,
			ContentType: file.ContentType,
			Size:        file.Size,
			Body:        bytes.NewReader(file.content),
			ETag:        file.SHA256,
			Inline:      in.Inline,
		}, nil
	}
	return procedure.File{}, procedure.Errorf(procedure.NotFound, "File not found")
}

package engine

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// recordVersion is the format of a record, its key and its input's fingerprint.
// Users' stores hold these, so every later release must read this one.
const recordVersion = 1

// A record is what an idempotency key holds: first a claim, then the outcome too.
type record struct {
	Version int    `json:"v"`
	Input   string `json:"input"` // the input's fingerprint
	Owner   string `json:"owner"` // a random name for the call that claimed the key
	// Authorization is a hash of that header, for a caller without an Identity. A record that lacks it replays for anyone.
	Authorization string `json:"authorization,omitempty"`
	// Chosen holds a hash of each header by which a client chooses what a call acts on, such as a tenant.
	// A header that it lacks is not compared.
	Chosen map[string]string `json:"chosen,omitempty"`

	Done   bool            `json:"done,omitempty"`
	Result json.RawMessage `json:"result,omitempty"`
	Error  *recordedError  `json:"error,omitempty"`
	Header http.Header     `json:"header,omitempty"` // response headers that the handler set
}

type recordedError struct {
	Code       procedure.Code  `json:"code"`
	Message    string          `json:"message"`
	Status     int             `json:"status"`
	Details    json.RawMessage `json:"details,omitempty"`
	RetryAfter time.Duration   `json:"retryAfter,omitempty"`
}

// storeKey names the record of this caller, procedure and Idempotency-Key.
func (c *call) storeKey(subject string) string {
	return hashOf(c.Path, subject, strconv.Itoa(c.request.BatchPosition), c.request.IdempotencyKey)
}

func hashOf(parts ...string) string {
	hash := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(hash, "%d:%s", len(part), part) // a hash never fails
	}
	return hex.EncodeToString(hash.Sum(nil))
}

var uncheckedJSON = &core.Format{Append: schema.Encoder{Unchecked: true}.Append}

// fingerprint hashes the decoded input and its files, so that spacing, order and dialect make no difference.
func (c *call) fingerprint() (string, error) {
	text, err := uncheckedJSON.Encode(nil, c.procedure.In, c.input)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	hash.Write(text)
	if err := c.upload.writeContents(hash); err != nil {
		return "", err
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}

// succeeded returns a copy of the claim r that holds an encoded result.
func (r record) succeeded(result []byte, header http.Header) *record {
	r.Done = true
	r.Result = result
	r.Header = header
	return &r
}

// failed returns a copy of the claim r that holds an error.
func (r record) failed(failure *Failure, header http.Header) *record {
	r.Done = true
	r.Error = &recordedError{
		Code:       failure.Code,
		Message:    failure.Message,
		Status:     failure.Status,
		Details:    failure.Details,
		RetryAfter: failure.RetryAfter,
	}
	r.Header = header
	return &r
}

func (r record) encode() []byte {
	data, err := schema.Marshal(nil, r)
	if err != nil {
		panic(err) // its raw parts come from our own encoder
	}
	return data
}

func decodeRecord(data []byte) (record, error) {
	var r record
	if err := schema.Unmarshal(data, &r); err != nil {
		return r, fmt.Errorf("unreadable idempotency record: %w", err)
	}
	if r.Version != recordVersion {
		return r, fmt.Errorf("the idempotency record has format %d, but this release reads %d", r.Version, recordVersion)
	}
	return r, nil
}

var errReplayed = errors.New("replayed for an Idempotency-Key; the first call logged the cause")

// replay returns the recorded outcome as the handler's own types, so that any dialect can encode it.
func (r record) replay(c *call) (any, error) {
	p := c.procedure
	for name, values := range r.Header {
		for _, value := range values {
			_ = c.SetHeader(name, value) // a socket has no headers to replay
		}
	}
	if e := r.Error; e != nil {
		err := &procedure.Error{Code: e.Code, Message: e.Message, Status: e.Status, RetryAfter: e.RetryAfter}
		if e.Details != nil {
			err.Details = storedDetails(e.Details)
		}
		if e.Code == procedure.InternalError {
			err.Cause = errReplayed
		}
		return nil, err
	}
	result := p.Out.New()
	decoder := schema.Decoder{Mode: schema.Stored}
	if err := decoder.Decode(r.Result, p.Out, result); err != nil {
		return nil, fmt.Errorf("the recorded result no longer fits %s: %w", p.Out.Holder(), err)
	}
	return result.Interface(), nil
}

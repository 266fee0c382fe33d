package engine

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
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
	Version int             `json:"v"`
	Input   string          `json:"input"` // the input's fingerprint
	Owner   string          `json:"owner"` // a random name for the call that claimed the key
	Done    bool            `json:"done,omitempty"`
	Result  json.RawMessage `json:"result,omitempty"`
	Error   *recordedError  `json:"error,omitempty"`
	Header  http.Header     `json:"header,omitempty"` // response headers that the handler set
}

type recordedError struct {
	Code       procedure.Code  `json:"code"`
	Message    string          `json:"message"`
	Status     int             `json:"status"`
	Details    json.RawMessage `json:"details,omitempty"`
	RetryAfter time.Duration   `json:"retryAfter,omitempty"`
}

// storeKey names the record of this caller, procedure and Idempotency-Key.
func (c *call) storeKey() string {
	hash := sha256.New()
	for _, part := range []string{c.Path, c.Auth().Identity.Subject, fmt.Sprint(c.request.BatchPosition), c.request.IdempotencyKey} {
		_, _ = fmt.Fprintf(hash, "%d:%s", len(part), part)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

var uncheckedJSON = &core.Format{Append: schema.Encoder{Unchecked: true}.Append}

// fingerprint hashes the decoded input, so that spacing, order and dialect make no difference.
func (c *call) fingerprint() (string, error) {
	text, err := uncheckedJSON.Encode(nil, c.procedure.In, c.input)
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:]), err
}

func (r *record) encode() []byte {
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

func (c *call) replyHeaders() (header http.Header) {
	_ = c.EditReply(func(h http.Header) { header = h.Clone() }) // where none can be set, there are none
	return header
}

// complete puts the handler's outcome in the record. It returns the call's error, which a result that can't be encoded becomes.
func (r *record) complete(c *call, result any, err error, headerBefore http.Header) error {
	r.Done, r.Header = true, c.replyHeaders()
	for name, values := range r.Header {
		values = slices.DeleteFunc(values, func(v string) bool { return slices.Contains(headerBefore[name], v) })
		if r.Header[name] = values; len(values) == 0 {
			delete(r.Header, name)
		}
	}
	if err == nil {
		if r.Result, err = core.JSON.Encode(nil, c.procedure.Out, result); err == nil {
			return nil
		}
		r.Result, err = nil, c.internal(err)
	}
	failure, _ := errors.AsType[*procedure.Error](err)
	details, _ := c.encodeDetails(failure) // call.fail logs what is wrong with them
	r.Error = &recordedError{failure.Code, failure.Message, statusOf(failure), details, failure.RetryAfter}
	return err
}

var errReplayed = errors.New("replayed for an Idempotency-Key; the first call logged the cause")

// replay returns the recorded outcome as the handler's own types, so that any dialect can encode it.
func (r *record) replay(c *call, p *Procedure) (any, error) {
	_ = c.EditReply(func(h http.Header) { // a socket has no headers to replay
		for name, values := range r.Header {
			if name == "Set-Cookie" || name == "Vary" {
				values = append(h[name], values...)
			}
			h[name] = values
		}
	})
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
	result := reflect.New(p.Out.Go).Elem()
	if err := (schema.Decoder{Mode: schema.Trusting, Exact: true}).Decode(r.Result, p.Out, result); err != nil {
		return nil, fmt.Errorf("the recorded result no longer fits %s: %w", p.Out.Go, err)
	}
	return result.Interface(), nil
}

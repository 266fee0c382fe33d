package web

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
)

// An Envelope is how a protocol answers one query or mutation.
type Envelope struct {
	ContentType string
	// Open appends what precedes the result, and Close what follows it. Either may be nil.
	// Close runs only for a success, before anything is written, so it may also set headers.
	Open  func(dst []byte) []byte
	Close func(dst []byte) []byte
	// Refuse writes the whole reply for a failure. The call's own headers and Retry-After are set by then.
	// If it is nil, the reply is [WriteFailure]'s.
	Refuse func(*engine.Failure)
}

func (e *Envelope) refuse(w http.ResponseWriter, failure *engine.Failure) {
	if e.Refuse == nil {
		WriteFailure(w, failure)
	} else {
		e.Refuse(failure)
	}
}

// Call runs a query or mutation whose result is a value, and writes the whole reply.
// That of a GET or HEAD is JSON that caches may keep, by the procedure's policy.
func Call(
	e *engine.Engine, w http.ResponseWriter, r *http.Request,
	p *engine.Procedure, request *engine.Request, envelope Envelope,
) {
	out := pool.Get()
	defer out.Release()
	if envelope.Open != nil {
		out.B = envelope.Open(out.B)
	}

	returned := false
	defer func() {
		if !returned {
			answerExit(w, r, func() { envelope.refuse(w, p.Exited()) })
		}
	}()
	reply := e.Call(r.Context(), p, request, out.B)
	returned = true

	out.B = reply.Body
	AddMeta(w.Header(), reply.Meta)
	if request.Upload != nil {
		newLink(w, r).boundReply(e.StallTimeout)
	}
	if reply.Failure != nil {
		AddRetryAfter(w.Header(), reply.Failure)
		envelope.refuse(w, reply.Failure)
		return
	}

	if envelope.Close != nil {
		out.B = envelope.Close(out.B)
	}
	if r.Method == http.MethodPost {
		Write(w, http.StatusOK, envelope.ContentType, out.B)
	} else {
		WriteCacheable(w, r, reply.Cache, out.B)
	}
}

// answerExit sends the reply that answer writes, on a goroutine that a handler has ended with
// runtime.Goexit. net/http then closes the connection without finishing the response, so this
// one is flushed here, and ends with the connection rather than with a last chunk.
func answerExit(w http.ResponseWriter, r *http.Request, answer func()) {
	if r.ProtoMajor == 1 {
		w.Header().Set("Transfer-Encoding", "identity")
	}
	answer()
	_ = http.NewResponseController(w).Flush() // at worst the caller sees the connection close
}

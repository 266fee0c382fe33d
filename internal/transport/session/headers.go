package session

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

const (
	// usualHeaders is more headers than a browser and its proxies send. A copy of that many isn't counted.
	usualHeaders = 40
	// headerEntry is about what one header takes in a copy of the map.
	headerEntry = 96
)

// OwnHeaders gives one call headers in place of its connection's, which a browser can't set on a socket.
type OwnHeaders struct {
	Engine  *engine.Engine
	Request *engine.Request

	names []string // of the headers that are set; with the first, the request gets a map of its own
	kept  int      // the size of their values
}

// Allows reports whether a call may bring that header: Authorization, or one that the router lists.
func (h *OwnHeaders) Allows(name string) bool {
	name = http.CanonicalHeaderKey(name)
	return name == "Authorization" || slices.Contains(h.Engine.SubscribeHeaders, name)
}

// Set replaces a header. It refuses one that isn't allowed, and a value that is too long or that no header can hold.
func (h *OwnHeaders) Set(name, value string) *engine.Failure {
	if !h.Allows(name) {
		return engine.Fail(procedure.BadRequest,
			"A subscribe can't carry the header %s; the server must list it with router.WithSubscribeHeaders",
			engine.Quote(name))
	}
	if failure := CheckKept(name, value); failure != nil {
		return failure
	}
	if strings.ContainsFunc(value, isControl) {
		return engine.Fail(procedure.BadRequest, "The header %s has a control character", engine.Quote(name))
	}

	name = http.CanonicalHeaderKey(name)
	if slices.Contains(h.names, name) {
		return engine.Fail(procedure.BadRequest, "The header %s is given twice", engine.Quote(name))
	}
	if name == "Authorization" {
		h.Request.SetAuthorization(value)
	} else {
		h.Request.Header = maps.Clone(h.Request.Header)
		h.Request.Header.Set(name, value)
	}
	h.names = append(h.names, name)
	h.kept += len(value)
	return nil
}

// Kept returns how much memory the headers take, for [Task.Kept].
func (h *OwnHeaders) Kept() int {
	if h.names == nil {
		return 0
	}
	return h.kept + max(len(h.Request.Header)-usualHeaders, 0)*headerEntry
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }

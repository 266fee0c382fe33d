package engine

import (
	"crypto/rand"
	"errors"
	"maps"
	"slices"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

var (
	errOtherInput = procedure.Errorf(procedure.Conflict,
		"This Idempotency-Key was already used with another input")
	errOtherCredentials = procedure.Errorf(procedure.Conflict,
		"This Idempotency-Key was already used with other credentials")
	errNoSubject = errors.New(
		"the caller's Identity has no Subject, so it could be sent another user's reply; give it one in the auth step")
)

// A claim is a call's bid for its key. It never changes.
type claim struct {
	key       string // in the store
	record    record
	encoded   []byte
	subject   string
	anonymous bool // the caller has no Identity
}

func (c *call) newClaim(auth core.Auth) (*claim, error) {
	if auth.Identified && auth.Identity.Subject == "" {
		return nil, errNoSubject
	}
	fingerprint, err := c.fingerprint()
	if err != nil {
		return nil, err
	}
	mine := &claim{
		key:       c.storeKey(auth.Identity.Subject),
		record:    record{Version: recordVersion, Input: fingerprint, Owner: rand.Text()},
		subject:   auth.Identity.Subject,
		anonymous: !auth.Identified,
	}
	if mine.anonymous {
		// Such callers share their keys, though HTTP middleware may have told them apart.
		mine.record.Authorization = hashOf(mine.key, c.Header.Get("Authorization"))
	}
	mine.record.Chosen = c.chosenHeaders(mine.key)
	mine.encoded = mine.record.encode()
	return mine, nil
}

// tracingHeaders may differ between the attempts at one call.
var tracingHeaders = []string{"Baggage", "Traceparent", "Tracestate", "X-Request-Id"}

// chosenHeaders hashes the headers that the router lists for subscribes. Those, like the input, say what a call
// acts on: without them, a key that is used again for another tenant would get the first tenant's reply.
func (c *call) chosenHeaders(salt string) map[string]string {
	hashes := map[string]string{}
	for _, name := range c.engine.SubscribeHeaders {
		if !slices.Contains(tracingHeaders, name) {
			hashes[name] = hashOf(salt, c.Header.Get(name))
		}
	}
	return hashes
}

// warnOfUnseenCredentials says, once for each router, that users who are signed in elsewhere share their keys.
func (c *call) warnOfUnseenCredentials() {
	hasCredentials := c.Header.Get("Authorization") != "" || c.Header.Get("Cookie") != ""
	if !hasCredentials || c.Auth().Checked {
		return
	}
	warned := c.engine.keys.warnedOfCredentials.Swap(true)
	if !warned {
		c.Logger().Warn().Msg("a call with an Idempotency-Key has credentials that no step looked at, so its " +
			"callers share their keys; give each an Identity with an auth step, such as middleware.FromContext")
	}
}

// inspect reads the record that holds the key. It fails if that is another request's.
func (m *claim) inspect(stored []byte) (record, error) {
	holder, err := decodeRecord(stored)
	switch {
	case err != nil:
		return holder, err
	case holder.Authorization != "" && holder.Authorization != m.record.Authorization:
		return holder, errOtherCredentials
	case holder.Input != m.record.Input:
		return holder, errOtherInput
	}
	for _, name := range slices.Sorted(maps.Keys(m.record.Chosen)) {
		first, recorded := holder.Chosen[name]
		if recorded && first != m.record.Chosen[name] {
			return holder, procedure.Errorf(procedure.Conflict,
				"This Idempotency-Key was already used with another %s header", name)
		}
	}
	return holder, nil
}

// Package middleware holds the steps that most routers need: authentication,
// roles, rate limits, timeouts, a log line for each call, and a way to reuse net/http middleware.
//
// [Bearer], [Cookie], [BearerOrCookie] and [FromContext] find a user, so they go to procedure.Extend.
// The rest go to Builder.Use or router.WithMiddleware.
package middleware

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A Finder turns a token into the caller's state and identity. For a token that is
// wrong it returns an error with the code procedure.Unauthorized; a plain error,
// such as a database's, is internal, and doesn't sign the user out.
type Finder[S any] = func(ctx context.Context, token string) (S, procedure.Identity, error)

// errAnonymous is the cause by which Optional tells missing credentials from wrong ones.
var errAnonymous = errors.New("no credentials")

// Bearer returns a step that requires the header "Authorization: Bearer TOKEN".
func Bearer[S any](find Finder[S]) func(context.Context) (S, error) {
	return authenticate(find, "Sign in: send the header Authorization: Bearer TOKEN", bearerToken)
}

// Cookie returns a step that requires the named cookie, whose value is the token.
func Cookie[S any](name string, find Finder[S]) func(context.Context) (S, error) {
	return authenticate(find, "Sign in: the cookie "+name+" is missing", cookieToken(name))
}

// BearerOrCookie is [Bearer], or [Cookie] if the request has no bearer token.
// A wrong token is refused even beside a good cookie.
func BearerOrCookie[S any](name string, find Finder[S]) func(context.Context) (S, error) {
	fromCookie := cookieToken(name)
	return authenticate(find, "Sign in: send the header Authorization: Bearer TOKEN, or the cookie "+name,
		func(h http.Header) (string, bool) {
			token, offered := bearerToken(h)
			if token != "" {
				return token, true
			}
			token, ok := fromCookie(h)
			return token, ok || offered
		})
}

// Optional lets anonymous callers pass one of this package's auth steps, with nil state.
// Wrong credentials are still refused, and never taken for none.
func Optional[S any](step func(context.Context) (S, error)) func(context.Context) (*S, error) {
	if step == nil {
		return nil // for Extend to report
	}
	return func(ctx context.Context) (*S, error) {
		state, err := step(ctx)
		switch {
		case errors.Is(err, errAnonymous):
			return nil, nil
		case err != nil:
			return nil, err
		}
		return &state, nil
	}
}

// credentials returns a request's token, and whether the caller offered anything at all.
type credentials func(http.Header) (token string, offered bool)

// authenticate makes a step that hands the caller's token to find. The hint is for a caller without one.
func authenticate[S any](find Finder[S], hint string, read credentials) func(context.Context) (S, error) {
	if find == nil {
		return nil // for Extend to report
	}
	return identify(func(ctx context.Context, call *procedure.Call) (S, procedure.Identity, error) {
		token, offered := read(call.Header())
		if token != "" {
			return find(ctx, token)
		}
		missing := &procedure.Error{Code: procedure.Unauthorized, Message: hint}
		if !offered {
			missing.Cause = errAnonymous
		}
		var none S
		return none, procedure.Identity{}, missing
	})
}

// identify makes a step that records whom find has found, and in any case that the reply depends on credentials.
func identify[S any](
	find func(context.Context, *procedure.Call) (S, procedure.Identity, error),
) func(context.Context) (S, error) {
	return func(ctx context.Context) (S, error) {
		var none S
		call := procedure.CallOf(ctx)
		if call == nil {
			return none, errors.New("middleware: an auth step ran outside a call")
		}
		inner := opaque.Open(call)
		auth := inner.Auth()
		auth.Checked = true
		inner.SetAuth(auth)

		state, identity, err := find(ctx, call)
		if err != nil {
			return none, err
		}
		inner.SetAuth(core.Auth{Identity: core.Identity(identity), Identified: true, Checked: true})
		return state, nil
	}
}

func bearerToken(h http.Header) (string, bool) {
	scheme, token, _ := strings.Cut(h.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return "", scheme != ""
	}
	return strings.TrimSpace(token), true
}

func cookieToken(name string) credentials {
	return func(h http.Header) (string, bool) {
		cookie, err := (&http.Request{Header: h}).Cookie(name)
		if err != nil {
			return "", false
		}
		return cookie.Value, cookie.Value != "" // sign-out often leaves an empty one
	}
}

package api

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/treerpc/treerpc/examples/taskboard/store"
	"github.com/treerpc/treerpc/procedure"
)

const (
	cookieName  = "taskboard"
	sessionLife = 12 * time.Hour
	// userHeader names the user whom a window shows. Windows share the cookie, so another may have changed it.
	userHeader = "X-Shown-User"
)

type session struct {
	Key     string // in the store
	User    Person
	Expires time.Time
}

// signedIn is the context of a handler that needs a user. Mounting one on a public builder doesn't compile.
type signedIn = procedure.Context[session]

// Credentials are what a person signs in with.
type Credentials struct {
	Username string `json:"username" validate:"required,max=40"`
	Password string `json:"password" validate:"required,max=200"`
}

// sessionKey hashes the token, so that a copy of the store signs nobody in.
func sessionKey(token string) string { return fmt.Sprintf("session:%x", sha256.Sum256([]byte(token))) }

func (s *server) loadSession(ctx context.Context, key string) (session, error) {
	found, err := store.Load[session](ctx, s.data, key)
	if err != nil {
		return session{}, unavailable(err)
	}
	if found.Key == "" {
		return session{}, procedure.Errorf(procedure.Unauthorized, "Your session has ended")
	}
	return found, nil
}

func (s *server) findSession(ctx context.Context, token string) (session, procedure.Identity, error) {
	found, err := s.loadSession(ctx, sessionKey(token))
	if err != nil {
		return session{}, procedure.Identity{}, err
	}
	user := found.User
	if shown := procedure.CallOf(ctx).Header().Get(userHeader); shown != "" && shown != user.Username {
		return session{}, procedure.Identity{}, procedure.Errorf(procedure.Unauthorized, "Someone else has signed in")
	}
	return found, procedure.Identity{Subject: user.Username, Roles: []string{string(user.Role)}, Expires: found.Expires}, nil
}

func me(ctx signedIn, _ procedure.None) (Person, error) { return ctx.State.User, nil }

func (s *server) signIn(ctx context.Context, in Credentials) (Person, error) {
	user, known := findPerson(strings.ToLower(strings.TrimSpace(in.Username)))
	if subtle.ConstantTimeCompare([]byte(in.Password), []byte(password)) != 1 || !known {
		return Person{}, invalid("password", "mismatch", "doesn't match this username")
	}
	token := rand.Text()
	key := sessionKey(token)
	err := store.Update(ctx, s.data, key, sessionLife, func(stored *session) error {
		*stored = session{Key: key, User: user, Expires: time.Now().Add(sessionLife)}
		return nil
	})
	if err != nil {
		return Person{}, unavailable(err)
	}
	return user, setCookie(ctx, token, sessionLife)
}

func (s *server) signOut(ctx signedIn, _ procedure.None) (procedure.None, error) {
	if err := s.data.Delete(ctx, ctx.State.Key); err != nil {
		return procedure.None{}, unavailable(err)
	}
	// The user's other sessions are still good, so their windows subscribe again by themselves.
	s.app.EndSubscriptions(ctx.State.User.Username)
	return procedure.None{}, setCookie(ctx, "", -time.Second)
}

// setCookie leaves Secure off only because the demo is served over plain HTTP.
func setCookie(ctx context.Context, token string, life time.Duration) error {
	return procedure.CallOf(ctx).SetCookie(&http.Cookie{
		Name: cookieName, Value: token, Path: "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

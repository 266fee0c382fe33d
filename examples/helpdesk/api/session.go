package api

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/procedure"
)

const (
	cookieName  = "helpdesk"
	sessionLife = 12 * time.Hour
	// password is every sample person's. A real service would store a hash for each.
	password = "treerpc"
)

// A session is who is calling. Its Company is the tenant: no input ever names one.
type session struct {
	db.Person
	companyName string
	tokenHash   []byte
	expires     time.Time
}

// signedIn is the context of a handler that needs a user.
type signedIn = procedure.Context[session]

// hashOf is what is stored of a token, so that a copy of the database signs nobody in.
func hashOf(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

func (s *server) loadSession(ctx context.Context, tokenHash []byte) (session, error) {
	row, err := s.queries.GetSession(ctx, tokenHash)
	if errors.Is(err, pgx.ErrNoRows) {
		return session{}, procedure.Errorf(procedure.Unauthorized, "Your session has ended")
	}
	if err != nil {
		return session{}, procedure.Errorf(procedure.Unavailable, "The database can't be reached: %w", err)
	}
	return session{Person: row.Person, companyName: row.CompanyName, tokenHash: tokenHash, expires: row.ExpiresAt.Time}, nil
}

func (s *server) findSession(ctx context.Context, token string) (session, procedure.Identity, error) {
	found, err := s.loadSession(ctx, hashOf(token))
	return found, procedure.Identity{Subject: found.ID.String(), Expires: found.expires}, err
}

func (s *server) startSession(ctx context.Context, person pgtype.UUID) (token string, err error) {
	token = rand.Text()
	return token, s.queries.CreateSession(ctx, db.CreateSessionParams{
		TokenHash: hashOf(token),
		PersonID:  person,
		ExpiresAt: pgtype.Timestamptz{Time: time.Now().Add(sessionLife), Valid: true},
	})
}

// Credentials are what a person signs in with.
type Credentials struct {
	Email    string `json:"email" validate:"required,max=200"`
	Password string `json:"password" validate:"required,max=200"`
}

func (s *server) signIn(ctx context.Context, in Credentials) (procedure.None, error) {
	person, err := s.queries.PersonByEmail(ctx, in.Email)
	matches := subtle.ConstantTimeCompare([]byte(in.Password), []byte(password)) == 1
	if errors.Is(err, pgx.ErrNoRows) || !matches {
		return procedure.None{}, invalid("password", "mismatch", "doesn't match this address")
	}
	if err != nil {
		return procedure.None{}, err
	}
	token, err := s.startSession(ctx, person.ID)
	if err != nil {
		return procedure.None{}, err
	}
	return procedure.None{}, setCookie(ctx, token, sessionLife)
}

func (s *server) signOut(ctx signedIn, _ procedure.None) (procedure.None, error) {
	if err := s.queries.DeleteSession(ctx, ctx.State.tokenHash); err != nil {
		return procedure.None{}, err
	}
	// The person's other sessions are still good, so their windows subscribe again by themselves.
	s.app.EndSubscriptions(ctx.State.ID.String())
	return procedure.None{}, setCookie(ctx, "", -time.Second)
}

func (s *server) newToken(ctx signedIn, _ procedure.None) (string, error) {
	return s.startSession(ctx, ctx.State.ID)
}

// setCookie leaves Secure off only because the example is served over plain HTTP.
func setCookie(ctx context.Context, token string, life time.Duration) error {
	return procedure.CallOf(ctx).SetCookie(&http.Cookie{
		Name: cookieName, Value: token, Path: "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

// Me is the person who is signed in.
type Me struct {
	Name        string       `json:"name"`
	Company     string       `json:"company"`
	Permissions []Permission `json:"permissions"`
}

func me(ctx signedIn, _ procedure.None) (Me, error) {
	caller := ctx.State
	return Me{Name: caller.Name, Company: caller.companyName, Permissions: permissions[caller.Role]}, nil
}

func (s *server) listPeople(ctx signedIn, _ procedure.None) ([]db.Person, error) {
	return s.queries.ListPeople(ctx, ctx.State.Company)
}

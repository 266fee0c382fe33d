package api

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/treerpc/treerpc/procedure"
)

// User is someone with an account.
type User struct {
	ID        string    `json:"id" volex:"1"`
	Name      string    `json:"name" volex:"2"`
	Email     string    `json:"email" volex:"3"`
	Tags      []string  `json:"tags" volex:"4"`
	CreatedAt time.Time `json:"createdAt" volex:"5"`
}

// GetUser names a user.
type GetUser struct {
	ID string `json:"id" volex:"1"`
}

// ListUsers asks for the first users.
type ListUsers struct {
	// Limit is how many to return.
	Limit int `json:"limit" default:"10" validate:"min=1,max=1000" volex:"1"`
}

// NewUser is a sign-up form.
type NewUser struct {
	Name       string `json:"name" validate:"min=1,max=50" volex:"1"`
	Email      string `json:"email" validate:"email" volex:"2"`
	Age        *int   `json:"age,omitempty" validate:"min=0,max=150" volex:"3"`
	Newsletter bool   `json:"newsletter" volex:"4"`
}

// TakenField names the field whose value someone else has.
type TakenField struct {
	Field string `json:"field"`
}

// UserPatch changes what it mentions.
type UserPatch struct {
	Nickname procedure.Optional[string] `json:"nickname"`
}

// Patched says how the nickname arrived: "absent", "null" or "set".
type Patched struct {
	Nickname string `json:"nickname"`
}

var (
	errNoUser     = procedure.Errorf(procedure.NotFound, "User not found")
	errEmailTaken = procedure.Errorf(procedure.Conflict, "Email is taken").WithDetails(TakenField{Field: "email"})
)

var users = func() []User {
	users := make([]User, 1000)
	for i := range users {
		id := strconv.Itoa(i + 1)
		users[i] = User{
			ID:        id,
			Name:      "User " + id,
			Email:     "user" + id + "@example.com",
			CreatedAt: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC),
		}
	}
	return users
}()

// getUser returns one user.
func getUser(_ context.Context, in GetUser) (User, error) {
	n, err := strconv.Atoi(in.ID)
	if err != nil || n < 1 || n > len(users) || users[n-1].ID != in.ID {
		return User{}, errNoUser
	}
	return users[n-1], nil
}

// listUsers returns users in order of their ids.
func listUsers(_ context.Context, in ListUsers) ([]User, error) {
	return slices.Clip(users[:in.Limit]), nil
}

// createUser checks a sign-up form and returns it.
func createUser(_ context.Context, in NewUser) (NewUser, error) {
	if in.Email == "taken@example.com" {
		return NewUser{}, errEmailTaken
	}
	return in, nil
}

func patchUser(_ context.Context, in UserPatch) (Patched, error) {
	switch {
	case !in.Nickname.Set:
		return Patched{Nickname: "absent"}, nil
	case in.Nickname.Null:
		return Patched{Nickname: "null"}, nil
	default:
		return Patched{Nickname: "set"}, nil
	}
}

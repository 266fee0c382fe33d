package api

import (
	"context"
	"strconv"

	"github.com/treerpc/treerpc/procedure"
)

// PageUsers asks for the users after a cursor.
type PageUsers struct {
	Limit  int  `json:"limit" default:"10" validate:"min=1,max=1000"`
	Cursor *int `json:"cursor" validate:"min=0,max=1000"`
}

// UserPage is some users, and the cursor of the next page if there is one.
type UserPage struct {
	Users []User `json:"users"`
	Next  *int   `json:"next"`
}

// pageUsers returns users a page at a time.
func pageUsers(_ context.Context, in PageUsers) (UserPage, error) {
	rest := users
	if in.Cursor != nil {
		rest = users[*in.Cursor:]
	}
	if len(rest) <= in.Limit {
		return UserPage{Users: rest}, nil
	}
	return UserPage{Users: rest[:in.Limit], Next: new(len(users) - len(rest) + in.Limit)}, nil
}

// replayUsers sends users 1 to limit, each with its id for a position.
func replayUsers(_ context.Context, in ListUsers, out *procedure.Stream[User]) error {
	seen := 0
	if position := out.LastEventID(); position != "" {
		var err error
		seen, err = strconv.Atoi(position)
		if err != nil || seen < 0 || seen > in.Limit {
			return procedure.Errorf(procedure.EventsLost, "No such position")
		}
	}
	for _, user := range users[seen:in.Limit] {
		if err := out.SendAt(user.ID, user); err != nil {
			return err
		}
	}
	return nil
}

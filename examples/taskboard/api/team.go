package api

import (
	"context"
	"slices"

	"github.com/treerpc/treerpc/procedure"
)

// A Role says what a person may do.
type Role string

// The roles.
const (
	Viewer Role = "viewer" // reads
	Member Role = "member" // also adds and changes tasks
	Admin  Role = "admin"  // also deletes them
)

// Values makes Role an enum.
func (Role) Values() []Role { return []Role{Viewer, Member, Admin} }

// A Person has an account.
type Person struct {
	Username string `json:"username"`
	Name     string `json:"name"`
	Role     Role   `json:"role"`
}

// Team is who works on the board.
type Team struct {
	Name   string   `json:"name"`
	People []Person `json:"people"`
}

// The demo's accounts, which share a password. A real team's would be in a database, with hashed passwords.
var people = []Person{{"ada", "Ada", Admin}, {"ben", "Ben", Member}, {"chen", "Chen", Member}, {"dara", "Dara", Viewer}}

const password = "treerpc"

func findPerson(username string) (Person, bool) {
	if i := slices.IndexFunc(people, func(p Person) bool { return p.Username == username }); i >= 0 {
		return people[i], true
	}
	return Person{}, false
}

func getTeam(context.Context, procedure.None) (Team, error) {
	return Team{Name: "Checkout team", People: people}, nil
}

package api

import (
	"context"
	"slices"
	"strings"
)

// Greeter is a service made from a plain interface.
type Greeter interface {
	Hello(context.Context, Hello) (string, error)
	GreetAll(context.Context, GreetAll) ([]string, error)
	Repeat(context.Context, Repeat) (string, error)
}

// Hello names someone to greet.
type Hello struct {
	Name string `json:"name"`
}

// GreetAll names several.
type GreetAll struct {
	Names []string `json:"names"`
}

// Repeat says what to repeat, and how.
type Repeat struct {
	Text      string `json:"text"`
	Times     int    `json:"times" default:"2" validate:"min=0,max=100000"`
	Separator string `json:"separator,omitempty"`
}

type greeter struct{}

// Hello greets one person.
func (greeter) Hello(_ context.Context, in Hello) (string, error) { return greeting(in.Name), nil }

// GreetAll returns a greeting for each name.
func (greeter) GreetAll(_ context.Context, in GreetAll) ([]string, error) {
	var greetings []string
	for _, name := range in.Names {
		greetings = append(greetings, greeting(name))
	}
	return greetings, nil
}

// Repeat joins copies of a text.
func (greeter) Repeat(_ context.Context, in Repeat) (string, error) {
	return strings.Join(slices.Repeat([]string{in.Text}, in.Times), in.Separator), nil
}

func greeting(name string) string { return "Hello, " + name + "!" }

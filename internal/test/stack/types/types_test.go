package types_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-github/v93/github"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

func init() {
	wiretype.Decimal[decimal.Decimal]()
}

type Refund struct {
	Amount decimal.Decimal `json:"amount" validate:"gt=0,max=10000"` // "12.50" or 12.50
}

func init() {
	wiretype.SQLNulls()
	wiretype.As[github.Timestamp, time.Time]()
}

// echo sends JSON to a procedure that returns its input. It returns the result, or else the faults.
func echo[T any](t *testing.T, input string) string {
	t.Helper()
	handler := func(_ context.Context, in T) (T, error) { return in, nil }
	app, err := router.New(router.Tree{"echo": procedure.Query(procedure.New(), handler)})
	require.NoError(t, err)
	result, err := router.Call[json.RawMessage](t.Context(), app, "echo", json.RawMessage(input))
	if failure, ok := errors.AsType[*procedure.Error](err); ok {
		return fmt.Sprint(failure.Details)
	}
	return string(result)
}

func TestShopspringDecimal(t *testing.T) {
	for input, want := range map[string]string{
		`12.50`:                   `{"amount":"12.5"}`,
		`0.1000000000000000001`:   `{"amount":"0.1000000000000000001"}`,
		`"1e4"`:                   `{"amount":"10000"}`,
		`"10000.01"`:              `[{[amount] must be at most 10000 max}]`,
		`"-5"`:                    `[{[amount] must be more than 0 gt}]`,
		`null`:                    `[{[amount] must not be null required}]`,
		`"1e2000000000"`:          `[{[amount] must have at most 1000 digits invalid_type}]`,
		strings.Repeat("9", 1001): `[{[amount] must have at most 1000 digits invalid_type}]`,
	} {
		assert.Equal(t, want, echo[Refund](t, `{"amount":`+input+`}`))
	}
}

func TestNullableUUIDsAndDecimals(t *testing.T) {
	type row struct {
		ID     uuid.UUID           `json:"id" validate:"uuid4"`
		Parent uuid.NullUUID       `json:"parent"`
		Tip    decimal.NullDecimal `json:"tip" validate:"min=0"`
	}
	const id = `"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"`
	const full = `{"id":` + id + `,"parent":` + id + `,"tip":"1.5"}`
	assert.Equal(t, full, echo[row](t, full))
	assert.Equal(t, `{"id":`+id+`,"parent":null,"tip":null}`, echo[row](t, `{"id":`+id+`}`))

	faults := echo[row](t, `{"id":"00000000-0000-1000-8000-000000000000","parent":"7","tip":-1}`)
	assert.Contains(t, faults, "[id] must be a version 4 UUID")
	assert.Contains(t, faults, "[parent] must be a UUID, such as")
	assert.Contains(t, faults, "[tip] must be at least 0")
}

func TestGitHubsTypesAreInputs(t *testing.T) {
	// Each of these holds a TreeEntry, which has MarshalJSON but no UnmarshalJSON.
	const tree = `{"sha":"t","tree":[{"sha":"s","path":"go.mod"}]}`
	const commit = `{"author":{"date":"2026-03-24T13:45:30Z"},"tree":` + tree + `}`
	assert.JSONEq(t, tree, echo[github.Tree](t, tree))
	assert.JSONEq(t, commit, echo[github.Commit](t, commit))
	assert.JSONEq(t, `{"commit":`+commit+`}`, echo[github.RepositoryCommit](t, `{"commit":`+commit+`}`))
	assert.Equal(t, `[{[tree 0 size] must be an integer invalid_type}]`, echo[github.Tree](t, `{"tree":[{"size":"big"}]}`))

	for _, result := range []string{
		echo[github.Repository](t, `{"id":1}`),
		echo[github.PullRequest](t, `{"id":1}`),
		echo[github.Issue](t, `{"id":1}`),
		echo[github.CheckRun](t, `{"id":1}`),
		echo[github.CheckSuite](t, `{"id":1}`),
		echo[github.WorkflowRun](t, `{"id":1}`),
		echo[github.Team](t, `{"id":1}`),
		echo[github.User](t, `{"id":1}`),
	} {
		assert.Equal(t, `{"id":1}`, result)
	}
}

package postgres_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

// Databases have run these scripts, and never will again. A change needs a new script, and a new fixture.
func TestMigrationsNeverChange(t *testing.T) {
	t.Parallel()
	var hashes []string
	for _, script := range postgres.Migrations() {
		hashes = append(hashes, fmt.Sprintf("%x", sha256.Sum256([]byte(script))))
	}
	assert.Equal(t, []string{"c22c4e7413397258ba996b40f4b10a7008afde3dfcf47b31f3ee822ad4f18e39"}, hashes)
}

// century keeps the times in a fixture from running out.
const century = 100 * 365 * 24 * time.Hour

// The positions that clients of the fixture's database held.
const (
	beforeTrimmed = "0-1cd583c61b8b937e"
	afterTrimmed  = "1-f610cd49ac4e2233"
)

func TestFormat1StillOpens(t *testing.T) {
	t.Parallel()
	fixture, err := os.ReadFile("testdata/format1.sql")
	require.NoError(t, err)
	in := connect(t, emptyDatabase(t))
	in.exec(postgres.Migrations()[0] + string(fixture))
	require.NoError(t, in.Migrate(t.Context()))
	in.topic = pubsub.NewTopic[string]("notes",
		pubsub.WithBroker(in.Broker()), pubsub.WithRetention(pubsub.Retention{Events: 10, Age: century}))

	// There is no table of notes, so the handler would fail if it ran.
	app := in.serve(in.add, in.Transaction())
	id, err := callAdd(t.Context(), app, "by a call", "key")
	require.NoError(t, err)
	assert.EqualValues(t, 1, id)
	_, err = callAdd(t.Context(), app, "another input", "key")
	assert.Equal(t, procedure.Conflict, codeOf(err))

	require.NoError(t, in.topic.PublishOnce(t.Context(), "k", "id", "a repeat"))
	assert.Equal(t, []string{"by a call", "once", "still staged"}, in.events(afterTrimmed))
	assert.Equal(t, procedure.EventsLost, codeOf(firstError(t, in.topic, beforeTrimmed)))
}

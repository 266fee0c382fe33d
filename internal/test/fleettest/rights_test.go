package fleettest_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

func TestTheDocumentedRightsAreEnough(t *testing.T) {
	ctx := t.Context()
	page, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "scaling.md"))
	require.NoError(t, err)
	var command []any
	for word := range strings.FieldsSeq(string(regexp.MustCompile(`(?m)^ACL SETUSER .*`).Find(page))) {
		command = append(command, word)
	}
	server := testkit.StartRedis(t)
	admin := server.Client()
	require.NoError(t, admin.Do(ctx, command...).Err())
	client := redis.NewClient(&redis.Options{Addr: server.Addr, Username: "app", Password: "password"})
	t.Cleanup(func() { _ = client.Close() })

	s := newShop(client)
	items := follow(t, s)
	require.Eventually(t, func() bool { return len(admin.PubSubChannels(ctx, "*").Val()) == 1 }, testkit.Patience, poll)
	for _, item := range []string{"a", "b", "c", "trims the first"} {
		require.NoError(t, s.orders.Publish(ctx, "k", order{Item: item}))
		require.Equal(t, item, testkit.Receive(t, items))
	}
	for _, path := range []string{"place", "place", "limited"} {
		_, err = s.call(path, "tea", "key")
		require.NoError(t, err)
	}
	assert.Equal(t, 2, s.runs)

	for _, refusal := range admin.ACLLog(ctx, 100).Val() {
		assert.True(t, strings.HasPrefix(refusal.Object, "client|"), "only go-redis's greeting is refused: %+v", refusal)
	}
}

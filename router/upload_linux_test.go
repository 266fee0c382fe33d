package router_test

import (
	"io"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// A limit on the size of this process's files fails a write midway, as a full disk does.
func TestAFullDiskFailsAnUploadAndLeavesNothing(t *testing.T) {
	const room = 8 << 20
	count := spools(t)
	var usual syscall.Rlimit
	require.NoError(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: room, Max: usual.Max}))
	t.Cleanup(func() { require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) })

	app, log := single(t, procedure.Mutation(public, readBackwards))
	_, err := router.Call[[]string](t.Context(), app, "p", attached(procedure.File{Body: io.LimitReader(zeros{}, 2*room)}))
	assert.Equal(t, procedure.Unavailable, failureOf(t, err).Code)
	assert.Equal(t, "The server can't store the upload; its disk may be full", failureOf(t, err).Message)
	assert.Contains(t, log.String(), "file too large")
	assert.Zero(t, count())

	_, err = router.Call[[]string](t.Context(), app, "p", attached(textFile("a", large)))
	assert.NoError(t, err, "one that fits still passes")
}

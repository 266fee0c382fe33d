package ws_test

import (
	"math"
	"testing"

	"github.com/treerpc/treerpc/router"
)

func TestTheLargestIntIsNoLimit(t *testing.T) {
	p := connect(t, testRouter(t, router.WithMaxCalls(math.MaxInt), router.WithMaxUnsent(math.MaxInt), router.WithMaxMessage(math.MaxInt64)))
	p.send(`{"type":"ping"}`)
	p.expect("pong")
	p.subscribe("a", "ticks.count", `{"n":1,"everyMs":0}`)
	p.expect(`data a {"n":1}`, "complete a")
}

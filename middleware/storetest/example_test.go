package storetest_test

import (
	"testing"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/middleware/storetest"
	"github.com/treerpc/treerpc/router"
)

func TestMemoryStores(t *testing.T) {
	storetest.RunRate(t, middleware.NewMemoryRateStore(1<<20))
	storetest.RunIdempotency(t, router.NewMemoryIdempotencyStore(1<<20))
}

package brokertest_test

import (
	"testing"

	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/brokertest"
)

func TestMemoryBroker(t *testing.T) {
	brokertest.Run(t, pubsub.NewMemoryBroker(64<<20))
}

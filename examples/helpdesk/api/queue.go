package api

import (
	"context"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/pubsub"
)

// QueueFilter picks a queue.
type QueueFilter struct {
	Status db.Status `json:"status"`
}

func (s *server) getQueue(ctx signedIn, in QueueFilter) ([]db.ListQueueRow, error) {
	return s.loadQueue(ctx, db.ListQueueParams{Company: ctx.State.Company, Status: in.Status})
}

// queueScope says what a subscriber is shown: the query's own parameters, so colleagues share one run.
// It runs before each delivery, so someone whose session is gone gets nothing more, on any instance.
func (s *server) queueScope(ctx signedIn, in QueueFilter) (db.ListQueueParams, error) {
	current, err := s.loadSession(ctx, ctx.State.tokenHash)
	return db.ListQueueParams{Company: current.Company, Status: in.Status}, err
}

func (s *server) loadQueue(ctx context.Context, scope db.ListQueueParams) ([]db.ListQueueRow, error) {
	return s.queries.ListQueue(ctx, scope)
}

func (s *server) queueKeys(scope db.ListQueueParams) []pubsub.Key {
	return []pubsub.Key{s.changes.Key(scope.Company)}
}

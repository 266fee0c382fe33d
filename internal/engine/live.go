package engine

import (
	"context"

	"github.com/treerpc/treerpc/internal/core"
)

// A PatchSink is a [Sink] that can send a live query's patches. It gets them only if [Request.Patches] is set.
type PatchSink interface {
	Sink
	// Patch sends an RFC 6902 patch against the last value sent. It must not keep the bytes.
	Patch(ctx context.Context, patch []byte) error
}

// AwaitRoom implements core.LiveSender. A call with a connection to itself waits in its sink instead.
func (s *subscription) AwaitRoom() error {
	s.mu.Lock()
	ctx := s.ctx
	err := s.stopped()
	s.mu.Unlock()

	budget := s.call.request.Budget
	if err != nil || budget == nil {
		return err
	}
	if err := budget.BeginEncoding(ctx); err != nil {
		return err
	}
	budget.EndEncoding(0)
	return nil
}

// TakesPatches implements core.LiveSender.
func (s *subscription) TakesPatches() bool {
	_, canPatch := s.sink.(PatchSink)
	request := &s.call.request
	return canPatch && request.Patches && request.Format == core.JSON
}

// Patch implements core.LiveSender.
func (s *subscription) Patch(patch []byte) error {
	return s.use(func() error { return s.sink.(PatchSink).Patch(s.ctx, patch) })
}

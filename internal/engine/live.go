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

// AwaitRoom implements core.LiveSender. A call without a budget waits in its sink instead.
func (s *subscription) AwaitRoom() error {
	budget, err := s.takeTurn()
	if budget != nil {
		budget.EndEncoding(0)
	}
	return err
}

// Encode implements core.LiveSender.
func (s *subscription) Encode(event *core.Event) (data []byte, release func(), err error) {
	budget, err := s.takeTurn()
	if err != nil {
		return nil, nil, err
	}
	if budget == nil {
		data, err = event.Encoded(core.JSON, s.procedure.Out)
		return data, func() {}, err
	}

	size := 0
	defer func() { budget.EndEncoding(size) }() // also if a marshaler ends the goroutine
	data, err = event.Encoded(core.JSON, s.procedure.Out)
	if err != nil {
		return nil, nil, err
	}
	size = len(data)
	return data, func() { budget.Release(size) }, nil
}

// takeTurn waits for the call's turn to encode, unless the stream is over.
// If it returns a budget, the caller ends the turn there.
func (s *subscription) takeTurn() (Budget, error) {
	s.mu.Lock()
	ctx := s.ctx
	err := s.stopped()
	s.mu.Unlock()

	budget := s.call.request.Budget
	if err != nil || budget == nil {
		return nil, err
	}
	if err := budget.BeginEncoding(ctx); err != nil {
		return nil, err
	}
	return budget, nil
}

// TakesPatches implements core.LiveSender.
func (s *subscription) TakesPatches() bool {
	_, canPatch := s.sink.(PatchSink)
	request := &s.call.request
	return canPatch && request.Patches && request.Format == core.JSON
}

// Patch implements core.LiveSender.
func (s *subscription) Patch(patch []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.ready(); err != nil {
		return err
	}
	return s.used(s.sink.(PatchSink).Patch(s.ctx, patch))
}

package outbox

// A Signal is a condition variable that can be waited on in a select. Its owner's lock guards it.
type Signal struct{ next chan struct{} }

// Next returns a channel that the next Notify closes.
func (s *Signal) Next() <-chan struct{} {
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Notify wakes every waiter.
func (s *Signal) Notify() {
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

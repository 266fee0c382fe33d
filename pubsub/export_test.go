package pubsub

// ParsePosition is for the fuzz target.
var ParsePosition = parsePosition

// LimitBases sets the memory in which the results of Live are kept, until restore is called.
func LimitBases(maxBytes int) (restore func()) {
	set := func(n int) {
		bases.mu.Lock()
		defer bases.mu.Unlock()
		bases.maxBytes = n
	}
	set(maxBytes)
	return func() { set(maxBases) }
}

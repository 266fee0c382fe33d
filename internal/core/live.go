package core

// A LiveSender is the part of a [Sender] that topics and live queries use to spare memory and bytes.
type LiveSender interface {
	// AwaitRoom blocks while the connection is known to be behind, so that
	// what to send is chosen as late as can be. It fails once the stream is over.
	AwaitRoom() error
	// Encode returns the JSON of an event that is this subscriber's alone. It waits for the connection's turn to
	// encode, and counts the bytes as unsent until release is called, which the caller does unless there is an error.
	Encode(event *Event) (data []byte, release func(), err error)
	// TakesPatches reports whether the subscriber asked for patches, and its transport can send them.
	TakesPatches() bool
	// Patch sends an RFC 6902 patch against the last value sent, as JSON, in place of the next value.
	// It needs TakesPatches, and neither changes nor keeps the bytes.
	Patch(patch []byte) error
}

package core

// A LiveSender is the part of a [Sender] that live queries use.
type LiveSender interface {
	// AwaitRoom blocks while the connection is known to be behind, so that
	// the result to send is chosen as late as can be. It fails once the stream is over.
	AwaitRoom() error
	// TakesPatches reports whether the subscriber asked for patches, and its transport can send them.
	TakesPatches() bool
	// Patch sends an RFC 6902 patch against the last value sent, as JSON, in place of the next value.
	// It needs TakesPatches, and neither changes nor keeps the bytes.
	Patch(patch []byte) error
}

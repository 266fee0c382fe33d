package pubsub

// ParsePosition is for the fuzz target.
var ParsePosition = parsePosition

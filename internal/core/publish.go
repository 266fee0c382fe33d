package core

import "errors"

// ErrPublish is in the chain of every UNAVAILABLE that a publish returns. Such an error says
// nothing of what the handler had done before it published, so it must not free an idempotency key.
var ErrPublish = errors.New("publishing failed")

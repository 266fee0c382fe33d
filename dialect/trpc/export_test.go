package trpc

// ParseFrame lets the fuzzer reach the frame parser without a socket. It returns how each request's replies begin.
func ParseFrame(frame []byte) (heads []string, err error) {
	messages, err := parseFrame(frame, 128)
	for i := range messages {
		heads = append(heads, string(headOf(&messages[i])))
	}
	return heads, err
}

// ParseGreeting is the parser of the connectionParams frame.
var ParseGreeting = parseGreeting

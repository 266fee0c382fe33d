package trpc

// ParseFrame lets the fuzzer reach the frame parser without a socket. It returns how each request's replies begin.
func ParseFrame(frame []byte) (heads []string, err error) {
	err = parseFrame(frame, 128, func(m *message) { heads = append(heads, string(headOf(m))) })
	return heads, err
}

// ParseGreeting is the parser of the connectionParams frame.
var ParseGreeting = parseGreeting

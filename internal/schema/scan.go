package schema

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// maxScanDepth is how deep any JSON may nest, as in encoding/json.
const maxScanDepth = 10_000

// A scanner reads JSON text in memory, which it never copies or changes. It takes the text for UTF-8, as
// [CleanText] has checked. Like JavaScript, it lets a repeated member and a lone surrogate escape through.
//
// Its methods return no errors. One that meets malformed text sets failed and moves to the end, where
// every loop stops. The scanner doesn't say what was wrong; syntaxError finds that out.
type scanner struct {
	data   []byte
	at     int // the next byte to read
	levels int // how many more objects and arrays may be opened
	failed bool
}

// newScanner returns a scanner that fails beyond maxDepth levels. A limit of 0 is maxScanDepth.
func newScanner(data []byte, maxDepth int) scanner {
	if maxDepth <= 0 || maxDepth > maxScanDepth {
		maxDepth = maxScanDepth
	}
	return scanner{data: data, levels: maxDepth}
}

func (s *scanner) fail() {
	s.failed = true
	s.at = len(s.data)
}

// peek moves past white space and returns the next byte, or 0 at the end.
// It repeats the loop of nextByte, since going through that slows decoding by a few percent.
func (s *scanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		if c := s.data[s.at]; !isSpace(c) {
			return c
		}
	}
	return 0
}

// end reports whether the text was well formed, and only white space is left.
func (s *scanner) end() bool {
	s.peek()
	return !s.failed && s.at == len(s.data)
}

// takeKey moves past a member's name and colon and reports true, if they come next and are written just so.
func (s *scanner) takeKey(key *literal) bool {
	s.peek()
	if !key.starts(s.data[s.at:]) {
		return false
	}
	s.at += len(key.text)
	return true
}

// open reads the bracket that peek has found, and reports whether a member or element follows. It starts a loop:
//
//	for more := s.open('}'); more; more = s.next('}') {
func (s *scanner) open(closer byte) bool {
	if s.levels == 0 {
		s.fail()
		return false
	}
	s.at++
	if s.peek() == closer {
		s.at++
		return false
	}
	s.levels--
	return true
}

// next reads what follows a member or element, and reports whether that is a comma.
func (s *scanner) next(closer byte) bool {
	switch s.peek() {
	case ',':
		s.at++
		return true
	case closer:
		s.at++
		s.levels++
	default:
		s.fail()
	}
	return false
}

// name reads a member's name and its colon.
func (s *scanner) name() []byte {
	if s.peek() != '"' {
		s.fail()
		return nil
	}
	name := s.text()
	s.colon()
	return name
}

func (s *scanner) colon() {
	if s.peek() != ':' {
		s.fail()
		return
	}
	s.at++
}

// text reads the string that peek has found. Its content is a slice of the data unless it has escapes.
func (s *scanner) text() []byte {
	start := s.at
	escaped := s.skipString()
	switch {
	case s.failed:
		return nil
	case escaped:
		return unescape(s.data[start:s.at])
	default:
		return s.data[start+1 : s.at-1]
	}
}

// unquote returns the content of a well-formed JSON string, as a slice of it where it has no escapes.
func unquote(raw []byte) []byte {
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	return unescape(raw)
}

func unescape(raw []byte) []byte {
	// The only error is that of a lone surrogate, which is replaced.
	text, _ := jsontext.AppendUnquote(make([]byte, 0, len(raw)), raw)
	return text
}

// skipString moves past the string that peek has found, and reports whether it has escapes.
func (s *scanner) skipString() (escaped bool) {
	end, escaped := endOfString(s.data, s.at)
	s.moveTo(end)
	return escaped
}

// number reads the number whose first byte peek has found. It returns nil if that is malformed.
func (s *scanner) number() []byte {
	start := s.at
	s.moveTo(endOfNumber(s.data, start))
	if s.failed {
		return nil
	}
	return s.data[start:s.at]
}

// skip moves past the next value.
func (s *scanner) skip() {
	s.moveTo(endOfValue(s.data, s.at, s.levels))
}

// moveTo goes to what one of the endOf functions has returned.
func (s *scanner) moveTo(end int) {
	if end == malformed {
		s.fail()
	} else {
		s.at = end
	}
}

func (s *scanner) skipName() {
	if s.peek() != '"' {
		s.fail()
		return
	}
	s.skipString()
	s.colon()
}

// raw reads the next value as text, which means nothing if the scanner has failed.
func (s *scanner) raw() []byte {
	s.peek()
	start := s.at
	s.skip()
	return s.data[start:s.at]
}

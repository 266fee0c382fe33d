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
func (s *scanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		c := s.data[s.at]
		if c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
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

// take moves past text and reports true, if that comes next.
func (s *scanner) take(text string) bool {
	rest := s.data[s.at:]
	if len(rest) < len(text) || string(rest[:len(text)]) != text {
		return false
	}
	s.at += len(text)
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
	data := s.data
	i := s.at + 1
	for {
		for i+wordSize <= len(data) {
			found := specialBytes(loadWord(data, i))
			if found != 0 {
				i += firstMarked(found)
				break
			}
			i += wordSize
		}
		for i < len(data) && !isSpecial(data[i]) {
			i++
		}
		if i < len(data) && data[i] == '"' {
			s.at = i + 1
			return escaped
		}
		length := escapeLength(data[i:])
		if length == 0 {
			s.fail()
			return false
		}
		i += length
		escaped = true
	}
}

// escapeLength returns the length of the escape at the start of text, or 0 if there is no valid one.
func escapeLength(text []byte) int {
	if len(text) < 2 || text[0] != '\\' {
		return 0
	}
	switch text[1] {
	case '"', '\\', '/', 'b', 'f', 'n', 'r', 't':
		return 2
	case 'u':
		if len(text) >= 6 && isHex(text[2]) && isHex(text[3]) && isHex(text[4]) && isHex(text[5]) {
			return 6
		}
	}
	return 0
}

func isHex(c byte) bool { return isDigit(c) || (c|0x20)-'a' <= 'f'-'a' }

func isDigit(c byte) bool { return c-'0' <= 9 }

func startsNumber(c byte) bool { return isDigit(c) || c == '-' }

// number reads the number whose first byte peek has found. It returns nil if that is malformed.
func (s *scanner) number() []byte {
	rest := s.data[s.at:]
	length := numberLength(rest)
	if length == 0 {
		s.fail()
		return nil
	}
	s.at += length
	return rest[:length]
}

// numberLength returns the length of the number at the start of text, or 0 if there is no valid one.
func numberLength(text []byte) int {
	start := 0
	if len(text) > 0 && text[0] == '-' {
		start++
	}
	end := endOfDigits(text, start)
	if end == start || text[start] == '0' && end > start+1 {
		return 0
	}
	if end < len(text) && text[end] == '.' {
		start = end + 1
		end = endOfDigits(text, start)
		if end == start {
			return 0
		}
	}
	if end < len(text) && text[end]|0x20 == 'e' {
		start = end + 1
		if start < len(text) && (text[start] == '+' || text[start] == '-') {
			start++
		}
		end = endOfDigits(text, start)
		if end == start {
			return 0
		}
	}
	return end
}

func endOfDigits(text []byte, i int) int {
	for i < len(text) && isDigit(text[i]) {
		i++
	}
	return i
}

func validNumber(text string) bool {
	return text != "" && numberLength([]byte(text)) == len(text)
}

// skip moves past the next value.
func (s *scanner) skip() {
	switch first := s.peek(); {
	case first == '"':
		s.skipString()
	case startsNumber(first):
		s.number()
	case first == '{':
		for more := s.open('}'); more; more = s.next('}') {
			s.skipName()
			s.skip()
		}
	case first == '[':
		for more := s.open(']'); more; more = s.next(']') {
			s.skip()
		}
	default:
		known := s.take("null") || s.take("true") || s.take("false")
		if !known {
			s.fail()
		}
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

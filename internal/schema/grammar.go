package schema

// This file is JSON's grammar. Each endOf function reads a part of data from the position i,
// and returns the position after that part, or malformed.

const malformed = -1

// endOfValue reads white space and a value, in which so many levels of objects and arrays may be opened.
func endOfValue(data []byte, i, levels int) int {
	i, first := nextByte(data, i)
	switch first {
	case '"':
		end, _ := endOfString(data, i)
		return end
	case '{':
		return endOfObject(data, i, levels)
	case '[':
		return endOfArray(data, i, levels)
	case 't':
		return endOfWord(data, i, "true")
	case 'f':
		return endOfWord(data, i, "false")
	case 'n':
		return endOfWord(data, i, "null")
	default:
		return endOfNumber(data, i)
	}
}

// endOfObject reads an object whose brace is at i.
func endOfObject(data []byte, i, levels int) int {
	if levels == 0 {
		return malformed
	}
	i, c := nextByte(data, i+1)
	if c == '}' {
		return i + 1
	}
	for c == '"' {
		i, _ = endOfString(data, i)
		if i == malformed {
			break
		}
		i, c = nextByte(data, i)
		if c != ':' {
			break
		}
		i = endOfValue(data, i+1, levels-1)
		if i == malformed {
			break
		}
		i, c = nextByte(data, i)
		if c == '}' {
			return i + 1
		}
		if c != ',' {
			break
		}
		i, c = nextByte(data, i+1)
	}
	return malformed
}

// endOfArray reads an array whose bracket is at i.
func endOfArray(data []byte, i, levels int) int {
	if levels == 0 {
		return malformed
	}
	if end, c := nextByte(data, i+1); c == ']' {
		return end + 1
	}
	for c := byte(','); c == ','; {
		i = endOfValue(data, i+1, levels-1)
		if i == malformed {
			break
		}
		i, c = nextByte(data, i)
		if c == ']' {
			return i + 1
		}
	}
	return malformed
}

func endOfWord(data []byte, i int, word string) int {
	end := i + len(word)
	if end > len(data) || string(data[i:end]) != word {
		return malformed
	}
	return end
}

// nextByte returns the first byte from i on that is no white space, with its position. At the end the byte is 0.
func nextByte(data []byte, i int) (int, byte) {
	for ; i < len(data); i++ {
		if c := data[i]; !isSpace(c) {
			return i, c
		}
	}
	return i, 0
}

// byteAt returns the byte at i, or 0 at the end.
func byteAt(data []byte, i int) byte {
	if i < len(data) {
		return data[i]
	}
	return 0
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

// endOfString reads a string whose quote is at i, and also reports whether it has escapes.
func endOfString(data []byte, i int) (end int, escaped bool) {
	i++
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
		if byteAt(data, i) == '"' {
			return i + 1, escaped
		}
		length := escapeLength(data[i:])
		if length == 0 {
			return malformed, false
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

// endOfNumber reads a number.
func endOfNumber(data []byte, i int) int {
	if byteAt(data, i) == '-' {
		i++
	}
	end := endOfDigits(data, i)
	if end == i || data[i] == '0' && end > i+1 {
		return malformed
	}
	if byteAt(data, end) == '.' {
		i = end + 1
		end = endOfDigits(data, i)
		if end == i {
			return malformed
		}
	}
	if byteAt(data, end)|0x20 == 'e' {
		i = end + 1
		if sign := byteAt(data, i); sign == '+' || sign == '-' {
			i++
		}
		end = endOfDigits(data, i)
		if end == i {
			return malformed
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
	return endOfNumber([]byte(text), 0) == len(text)
}

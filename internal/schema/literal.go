package schema

import "encoding/binary"

// shortLiteral is the length up to which a literal is handled as two words.
const shortLiteral = 2 * wordSize

// A literal is text that is known ahead, such as `"name":`. A short one is
// written or compared as two words, for a fraction of what a call to copy or compare costs.
type literal struct {
	text  string
	words [2]uint64 // its first bytes, padded with zeros
	masks [2]uint64 // which bits of words are text
}

// keyLiteral returns a member's name as JSON, with its colon.
func keyLiteral(name string) literal {
	l := literal{text: string(AppendString(nil, name)) + ":"}
	for i := range min(len(l.text), shortLiteral) {
		shift := 8 * (i % wordSize)
		l.words[i/wordSize] |= uint64(l.text[i]) << shift
		l.masks[i/wordSize] |= 0xff << shift
	}
	return l
}

// appendAfterComma appends a comma and the text. It may also overwrite some of the spare capacity after those.
func (l *literal) appendAfterComma(dst []byte) []byte {
	start := len(dst)
	if len(l.text) > shortLiteral || cap(dst)-start <= shortLiteral {
		return append(append(dst, ','), l.text...)
	}
	room := dst[start : start+1+shortLiteral]
	room[0] = ','
	binary.LittleEndian.PutUint64(room[1:], l.words[0])
	binary.LittleEndian.PutUint64(room[1+wordSize:], l.words[1])
	return dst[:start+1+len(l.text)]
}

// starts reports whether data begins with the text.
func (l *literal) starts(data []byte) bool {
	if len(l.text) > shortLiteral || len(data) < shortLiteral {
		return len(data) >= len(l.text) && string(data[:len(l.text)]) == l.text
	}
	return binary.LittleEndian.Uint64(data)&l.masks[0] == l.words[0] &&
		binary.LittleEndian.Uint64(data[wordSize:])&l.masks[1] == l.words[1]
}

package core

import (
	"strings"
	"unicode"
)

// BaseName returns the last element of a path from any system, without
// control characters. It returns "" for one that names no file, such as "..".
func BaseName(path string) string {
	name := path[strings.LastIndexAny(path, `/\`)+1:]
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return -1
		}
		return r
	}, name)
	if name == "." || name == ".." {
		return ""
	}
	return name
}

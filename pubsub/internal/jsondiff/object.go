package jsondiff

import (
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// stepsPerMember is roughly what it costs to decode a member's name and look it up.
const stepsPerMember = 16

// A member is one name and value of an object.
type member struct {
	name  string
	value value
}

// objects adds the operations that turn one object into another. See [differ.inside].
//
// A patch can't say in which order members stand, so it gives up if those that remain have changed theirs.
func (d *differ) objects(before, after value, room int) bool {
	old, oldIndex, ok := d.members(before)
	if !ok {
		return false
	}
	current, currentIndex, ok := d.members(after)
	if !ok {
		return false
	}
	base := len(d.path)
	defer func() { d.path = d.path[:base] }()

	for _, m := range old {
		if _, remains := currentIndex[m.name]; remains {
			continue
		}
		d.path = appendName(d.path[:base], m.name)
		d.write("remove", nil)
		if len(d.out) > room {
			return false
		}
	}

	previous := -1
	for _, m := range current {
		d.path = appendName(d.path[:base], m.name)
		i, existed := oldIndex[m.name]
		if existed {
			if i < previous || !d.compare(old[i].value, m.value) {
				return false
			}
			previous = i
		} else {
			d.write("add", m.value.text)
		}
		if len(d.out) > room {
			return false
		}
	}
	return true
}

// members returns an object's members, and their places by name. It reports false if a name is repeated or isn't
// valid Unicode, which raw JSON inside a result may be, since clients disagree on what a path to it means.
func (d *differ) members(object value) (members []member, index map[string]int, ok bool) {
	parts := object.parts()
	d.work -= stepsPerMember * len(parts) / 2
	members = make([]member, 0, len(parts)/2)
	index = make(map[string]int, len(parts)/2)
	var name []byte
	for pair := range slices.Chunk(parts, 2) {
		var err error
		name, err = jsontext.AppendUnquote(name[:0], pair[0].text)
		if err != nil {
			return nil, nil, false
		}
		m := member{name: string(name), value: pair[1]}
		if _, repeated := index[m.name]; repeated {
			return nil, nil, false
		}
		index[m.name] = len(members)
		members = append(members, m)
	}
	return members, index, true
}

var pointerEscapes = strings.NewReplacer("~", "~0", "/", "~1")

// appendName adds a member's name to a path, escaped for a JSON pointer and then for a JSON string.
func appendName(path []byte, name string) []byte {
	start := len(path)
	path, _ = jsontext.AppendQuote(path, pointerEscapes.Replace(name)) // members has checked the name's UTF-8
	path[start] = '/'                                                  // in place of the opening quote
	return path[:len(path)-len(`"`)]
}

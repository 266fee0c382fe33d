package schema_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/wiretype"
)

// parsed is what the types below have been given.
var parsed []string

type (
	notedText      struct{ text string }
	notedJSON      struct{ text string }
	notedConverted struct{ text string }

	notedCase interface{ isNotedCase() }
	notedA    struct {
		Text notedText `json:"text"`
	}
	notedB notedA
)

func (n notedText) MarshalText() ([]byte, error) { return []byte(n.text), nil }

func (n *notedText) UnmarshalText(text []byte) error {
	n.text = string(text)
	parsed = append(parsed, n.text)
	return nil
}

func (n *notedJSON) UnmarshalJSON(text []byte) error {
	n.text = string(text)
	parsed = append(parsed, n.text)
	return nil
}

func (notedA) isNotedCase() {}
func (notedB) isNotedCase() {}

func init() {
	wiretype.Union[notedCase]("t", wiretype.Case[notedA]("a"), wiretype.Case[notedB]("b"))
	wiretype.Convert(
		func(n notedConverted) (string, error) { return n.text, nil },
		func(text string) (notedConverted, error) {
			parsed = append(parsed, text)
			return notedConverted{text: text}, nil
		})
}

type notedInput struct {
	N         int               `json:"n,omitempty"`
	Text      *notedText        `json:"text"`
	JSON      *notedJSON        `json:"json"`
	Converted *notedConverted   `json:"converted"`
	Keys      map[notedText]int `json:"keys,omitempty"`
	Union     notedCase         `json:"union,omitempty"`
	Raw       json.RawMessage   `json:"raw,omitempty"`
}

func TestAnUnmarshalerRunsOnceAndOnlyOnWhatCounts(t *testing.T) {
	const repeatAfterFault = `"n":"x","n":1`
	var unknown strings.Builder
	for i := range 40 {
		unknown.WriteString(`"x` + strconv.Itoa(i) + `":0,`)
	}
	for text, want := range map[string]string{
		`{"text":"a"}`:                                    "a",
		`{"text":"a",` + repeatAfterFault + `}`:           "a",
		`{` + repeatAfterFault + `,"text":"a"}`:           "a",
		`{"json":[1],` + repeatAfterFault + `}`:           "[1]",
		`{"converted":"a",` + repeatAfterFault + `}`:      "a",
		`{"keys":{"a":1},` + repeatAfterFault + `}`:       "a",
		`{"union":{"t":"a","text":"a","t":"b"}}`:          "a",
		`{"text":"replaced","\u0074ext":"a"}`:             "a",
		`{` + unknown.String() + `"text":"b","text":"a"}`: "a",
		`{"text":"b",` + unknown.String() + `"text":"a"}`: "a",
		`{"union":{"t":"a","text":"b"},"union":null,"text":"a","union":{"t":"a","text":"a"},"text":null}`: "a",
	} {
		parsed = nil
		decode[notedInput](t, text)
		assert.Equal(t, []string{want}, parsed, text)
	}
}

func TestMalformedTextReachesNoUnmarshaler(t *testing.T) {
	parsed = nil
	_, err := decodeIn[notedInput](t, schema.Strict, `{"text":"a","n":1,}`)
	assert.ErrorAs(t, err, new(schema.ParseError))
	assert.Empty(t, parsed)
}

func TestRawJSONKeepsItsOwnRepeats(t *testing.T) {
	const raw = `{"k":1, "k":2}`
	for _, others := range []string{`"n":1`, `"n":1,"n":2`, `"n":"x","n":2`} {
		assert.Equal(t, raw, string(decode[notedInput](t, `{"raw":`+raw+`,`+others+`}`).Raw))
	}
}

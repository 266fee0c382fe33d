package schema_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
)

// These targets hold the scanner and each short cut against the library that it stands in for.

func FuzzScanner(f *testing.F) {
	for _, seed := range []string{
		`{"a":[1,-0.5e+3,true,false,null],"b":{}}`, `"12345678\"\u00e9\ud800\/"`, "\"1234567\x1f\"", `"\u12g4"`,
		`01`, `-`, `1.`, `1e`, `.5`, `[1,]`, `{"a"}`, `{"a":1,}`, `[}`, `nul`, `truex`, "[\x00]", "\x00", ` [ ] `, `{1:1}`,
	} {
		f.Add([]byte(seed))
	}
	// JSONTestSuite's valid documents add to the seeds where they lie beside the repository.
	suite, _ := filepath.Glob(filepath.Join(testkit.Root(), "..", "shared", "data", "json-valid", "*.json"))
	for _, path := range suite {
		document, err := os.ReadFile(path)
		require.NoError(f, err)
		f.Add(document)
	}
	ignored, _ := schema.Of(reflect.TypeFor[procedure.None]())

	f.Fuzz(func(t *testing.T, data []byte) {
		if !utf8.Valid(data) {
			return
		}
		isValid := func(text []byte) bool {
			return jsontext.Value(text).IsValid(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
		}
		array := []byte("[" + string(data) + "]") // an empty input is no error, so the text goes inside another
		for _, err := range []error{
			schema.Decoder{}.Decode(array, ignored, ignored.New()),
			schema.Elements(array, 0, func(value []byte) { require.True(t, isValid(value), "%q", value) }),
		} {
			_, malformed := errors.AsType[schema.ParseError](err)
			require.Equal(t, !isValid(array), malformed, "%v", err)
		}
		isObject := isValid(data) && jsontext.Value(data).Kind() == '{'
		require.Equal(t, isObject, schema.Members(data, 0, func(_, _ []byte) {}) == nil)
	})
}

func FuzzQuoting(f *testing.F) {
	for _, seed := range []string{"", "short\"", "exactly8", "0123456789abcde\\", "01234567\n9", "é2345678", "1234567\xff", "\x7f<&>"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, _ := jsontext.AppendQuote(nil, text)
		require.Equal(t, string(want), string(schema.AppendString(nil, text)))
		require.Equal(t, string(want), string(schema.AppendString(nil, []byte(text))))
	})
}

func FuzzTimes(f *testing.F) {
	for _, seconds := range []int64{0, -1, 951_782_400, 4_107_542_400, -62_135_596_800, -62_135_596_801, 253_402_300_800} {
		f.Add(seconds, int64(120_000), int16(0))
	}
	f.Add(int64(1e9), int64(1), int16(-3600))
	f.Fuzz(func(t *testing.T, seconds, nanoseconds int64, offset int16) {
		at := time.Unix(seconds%3e11, nanoseconds%1e9)
		requireSameTime(t, at.UTC())
		requireSameTime(t, at.In(time.FixedZone("", int(offset))))
	})
}

func TestEveryDayOfTheCalendarsCycle(t *testing.T) {
	at := time.Date(1999, time.January, 1, 0, 0, 0, 0, time.UTC)
	for ; at.Year() <= 2400; at = at.Add(24*time.Hour - time.Second) {
		requireSameTime(t, at)
	}
}

func requireSameTime(t *testing.T, at time.Time) {
	want, wantErr := at.MarshalJSON()
	got, err := schema.Marshal(nil, at)
	if (err == nil) != (wantErr == nil) || err == nil && string(got) != string(want) {
		t.Fatalf("%v is %s, %v; want %s, %v", at, got, err, want, wantErr)
	}
}

func FuzzFloats(f *testing.F) {
	for _, seed := range []string{"0", "-0", "19.99", "0.1", "999999999999999", "0.0000000000001", "1e-7", "1e21", "1e39"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseFloat(text, 64)
		if err != nil || !json.Valid([]byte(text)) {
			return
		}
		var got float64
		require.NoError(t, schema.Unmarshal([]byte(text), &got))
		require.Equal(t, math.Float64bits(want), math.Float64bits(got))
		for _, value := range []any{want, float32(want)} {
			theirs, theirErr := json.Marshal(value)
			ours, err := schema.Marshal(nil, value)
			require.Equal(t, theirErr == nil, err == nil)
			require.Equal(t, string(theirs), string(ours))
		}
	})
}

func FuzzEmail(f *testing.F) {
	for _, seed := range []string{
		"ada.l+x@mail.example.org", "a@b", "a@b.c", "a..b@c.de", "a@-b.cd", "a@b.c1", "a@1.2b", "a@b..cd", "@b.cd", "é@b.cd",
	} {
		f.Add(seed)
	}
	theirs := validator.New()
	ours := schema.Decoder{Validator: schema.NewValidator()}
	f.Fuzz(func(t *testing.T, address string) {
		if !utf8.ValidString(address) {
			return
		}
		var input struct {
			Email string `validate:"email"`
		}
		err := ours.Unmarshal(append(schema.AppendString([]byte(`{"Email":`), address), '}'), &input)
		require.Equal(t, theirs.Var(address, "email") == nil, err == nil)
	})
}

func TestEveryByteAtEveryPlaceInAString(t *testing.T) {
	for length := 1; length <= 18; length++ {
		for place := range length {
			for c := range 256 {
				text := bytes.Repeat([]byte("a"), length)
				text[place] = byte(c)
				want, _ := jsontext.AppendQuote(nil, text)
				require.Equal(t, string(want), string(schema.AppendString(nil, text)))

				list := []byte(`["` + string(text) + `", "more text"]`)
				valid := jsontext.Value(list).IsValid(jsontext.AllowInvalidUTF8(true))
				require.Equal(t, valid, schema.Elements(list, 0, func([]byte) {}) == nil, "%q", list)
			}
		}
	}
}

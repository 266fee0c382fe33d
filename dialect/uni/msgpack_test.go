package uni_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/dialect/uni"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const msgpack = "application/msgpack"

var (
	packedForJSON = []string{"Content-Type", msgpack, "Accept", "application/json"}
	rawEcho       = router.Tree{"echo": kit.Echo[json.RawMessage]()}
)

func unhex(t testing.TB, text string) string {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return string(data)
}

// sameBothWays lists values whose shortest MessagePack is the one given.
var sameBothWays = []struct{ packed, json string }{
	{"c0", `null`},
	{"c2", `false`},
	{"c3", `true`},
	{"00", `0`},
	{"ff", `-1`},
	{"cc ff", `255`},
	{"cf ffffffffffffffff", `18446744073709551615`},
	{"d3 8000000000000000", `-9223372036854775808`},
	{"cb 3ff8000000000000", `1.5`},
	{"cb 8000000000000000", `-0`},
	{"cb 4415af1d78b58c40", `100000000000000000000`},
	{
		"a0",
		`""`,
	},
	{"a4 c3a9 220a", `"é\"\n"`},
	{"90", `[]`},
	{"80", `{}`},
	{"82 a161 9101 a162 81a163c0", `{"a":[1],"b":{"c":null}}`},
	{"92 dc0010" + strings.Repeat("01", 16) + "02", `[[1` + strings.Repeat(",1", 15) + `],2]`},
}

var onlyRead = []struct{ packed, json string }{
	{"ca 3fc00000", `1.5`}, {"d0 05", `5`}, {"c4 02 0102", `"AQI="`},
	{"d6 ff 00000001", `"1970-01-01T00:00:01Z"`},
	{"d7 ff 77359400 00000001", `"1970-01-01T00:00:01.5Z"`},
	{"c7 0c ff 00000000 ffffffffffffffff", `"1969-12-31T23:59:59Z"`},
}

func TestMessagePackHoldsTheValuesOfJSON(t *testing.T) {
	server := serve(t, rawEcho)
	for _, tt := range append(onlyRead, sameBothWays...) {
		assert.Equal(t, tt.json, server.Post("Root/echo", unhex(t, "91"+tt.packed), packedForJSON...).Text)
	}
	for _, tt := range sameBothWays {
		assert.Equal(t, unhex(t, tt.packed), server.Post("Root/echo", "["+tt.json+"]", "Accept", msgpack).Text, tt.json)
	}
}

var malformed = []struct{ name, packed, cause string }{
	{"cut short", "92 01", "ends too soon"},
	{"cut short in a number", "91 cb 00", "ends too soon"},
	{"cut short before a key", "82 a161 01", "ends too soon"},
	{"cut short in a timestamp", "91 d7 ff 00", "ends too soon"},
	{"bytes left over", "90 01", "at byte 1: more bytes follow"},
	{"a number for a key", "81 01 01", "a key must be a string"},
	{"bytes for a key", "81 c40161 01", "a key must be a string"},
	{"the unused byte", "91 c1", "no value starts with 0xc1"},
	{"NaN", "91 cb 7ff8000000000000", "NaN and infinity"},
	{"infinity", "91 ca ff800000", "NaN and infinity"},
	{"bad UTF-8", "91 a1 ff", "not valid UTF-8"},
	{"another extension", "91 d4 01 00", "only extension"},
	{"the library's own time", "92 c7 0c 05 000000000000000000000000 01", "only extension"},
	{"too many nanoseconds", "91 d7 ff ffffffff00000000", "only extension"},
	{"a year past 9999", "91 c7 0c ff 00000000 0000ffffffffffff", "only extension"},
	{"a scalar for a body", "01", "must hold the arguments"},
	{"one level too deep", strings.Repeat("91", 129) + "90", "limit of 128 levels"},
	{"far too deep", strings.Repeat("91", 1000), "limit of 128 levels"},
}

func TestMalformedMessagePack(t *testing.T) {
	server := serve(t, rawEcho)
	for _, tt := range malformed {
		t.Run(tt.name, func(t *testing.T) {
			f := failureOf(t, server.Post("Root/echo", unhex(t, tt.packed), packedForJSON...))
			assert.Equal(t, "PARSE_ERROR", f.AppCode)
			assert.Contains(t, f.Message, tt.cause)
		})
	}
}

func TestTheEnvelopeDoesNotCountTowardsTheDepth(t *testing.T) {
	body := "\x81\xa7request\x81\xa5value" + strings.Repeat("\x91", 127) + "\x90"
	assert.Equal(
		t,
		strings.Repeat("[", 128)+strings.Repeat("]", 128),
		serve(t, rawEcho).Post("Root/echo", body, packedForJSON...).Text,
	)
}

func TestAClaimedLengthAllocatesNothing(t *testing.T) {
	handler := uni.Must(kit.Router(rawEcho))
	for _, lead := range []string{"dd", "df", "db", "c6", "c9"} { // array, map, string, bytes, extension
		body := []byte(unhex(t, "91"+lead+"7fffffff ff00"))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		reply := kit.Record(handler, "Root/echo", msgpack, body)
		runtime.ReadMemStats(&after)
		assert.Contains(t, reply.Body.String(), "ends too soon", lead)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20), lead)
	}
}

func TestTheReplysType(t *testing.T) {
	server := serve(t, rawEcho, router.WithMaxMessage(8))
	const plain = "application/json"
	for _, tt := range []struct{ sent, accept, want string }{
		{plain, "", plain}, {plain, msgpack, msgpack}, {msgpack, "", msgpack}, {msgpack, "*/*", msgpack},
		{msgpack, plain, plain}, {plain, plain + ", " + msgpack, msgpack}, {"Application/MsgPack; v=5", "", msgpack},
	} {
		for body, status := range map[string]int{"": http.StatusOK, "123456789": http.StatusBadRequest} {
			reply := server.Post("Root/echo", body, "Content-Type", tt.sent, "Accept", tt.accept)
			assert.Equal(t, status, reply.StatusCode, tt)
			assert.Equal(t, tt.want, reply.Header.Get("Content-Type"), tt)
		}
	}
}

func TestANumberThatMessagePackCannotHold(t *testing.T) {
	huge := json.RawMessage(`1e400`)
	server := serve(t, router.Tree{
		"result":  kit.Returns(huge, nil),
		"details": kit.Fails(procedure.Errorf(procedure.Conflict, "No").WithDetails(huge)),
	})
	for name, want := range map[string]string{
		"Root/result": `{"code":2000,"codeName":"INTERNAL_ERROR_I0",` +
			`"message":"An unexpected error occurred","appCode":"INTERNAL_ERROR"}`,
		"Root/details": `{"code":1006,"codeName":"ALREADY_EXISTS_U6","message":"No","appCode":"CONFLICT"}`,
	} {
		var text bytes.Buffer
		_, err := msgp.UnmarshalAsJSON(&text, []byte(server.Post(name, "", "Accept", msgpack).Text))
		require.NoError(t, err)
		assert.JSONEq(t, want, text.String())
	}
}

// FuzzMessagePack checks that a body is either refused as the caller's fault, or echoed as a value that echoes
// unchanged.
func FuzzMessagePack(f *testing.F) {
	for _, tt := range append(onlyRead, sameBothWays...) {
		f.Add([]byte(unhex(f, "91"+tt.packed)))
	}
	for _, tt := range malformed {
		f.Add([]byte(unhex(f, tt.packed)))
	}
	handler := uni.Must(kit.Router(rawEcho))
	f.Fuzz(func(t *testing.T, body []byte) {
		reply := kit.Record(handler, "Root/echo", msgpack, body)
		require.Contains(t, []string{"0", "1001", "1002"}, reply.Header().Get("X-RPC-Status"))
		rest, err := msgp.Skip(reply.Body.Bytes())
		require.NoError(t, err)
		require.Empty(t, rest)
		if reply.Code == http.StatusOK {
			again := kit.Record(handler, "Root/echo", msgpack, append([]byte{0x91}, reply.Body.Bytes()...))
			require.Equal(t, reply.Body.Bytes(), again.Body.Bytes())
		}
	})
}

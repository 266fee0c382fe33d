package crosstest_test

import (
	"bytes"
	"context"
	"encoding/json"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"
	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const (
	unary  = "notes.send"
	stream = "notes.watch"
)

// transports has a row for each way to call a procedure. Each reads its stream to the end.
var transports = []struct {
	name, path string
	call       func(caller) outcome
}{
	{"in process", unary, caller.inProcess},
	{"in process, stream", stream, caller.inProcess},
	{"native HTTP", unary, caller.nativeHTTP},
	{"native WebSocket", stream, caller.nativeSocket},
	{"native batch", "notes.read", caller.nativeBatch},
	{"native streaming mutation", "notes.tell", caller.nativeEvents},
	{"native upload", "notes.attach", caller.nativeUpload},
	{"native download", "notes.export", caller.nativeDownload},
	{"a URL for each procedure", unary, caller.perProcedure},
	{"tRPC HTTP", unary, caller.trpcHTTP},
	{"tRPC batch", unary, caller.trpcBatch},
	{"tRPC events", stream, caller.trpcEvents},
	{"tRPC WebSocket", unary, caller.trpcSocket},
	{"tRPC WebSocket, stream", stream, caller.trpcSocket},
	{"VDL", unary, caller.vdl},
	{"VDL events", stream, caller.vdl},
	{"Uni JSON", unary, caller.uniJSON},
	{"Uni MessagePack", unary, caller.uniPacked},
	{"Volex WebSocket", unary, caller.volexSocket},
	{"Volex WebSocket, stream", stream, caller.volexSocket},
	{"Volex TCP", unary, caller.volexTCP},
	{"Volex TCP, stream", stream, caller.volexTCP},
	{"MCP", unary, caller.mcp},
}

func (c caller) inProcess() outcome {
	var opts []router.CallOption
	for name, values := range c.header() {
		opts = append(opts, router.WithHeader(name, values[0]))
	}
	if c.path == stream {
		return c.outcomeOf(drain(router.Subscribe[note](c.t.Context(), c.app, c.path, c.input, opts...)))
	}
	return c.outcomeOf(router.Call[note](c.t.Context(), c.app, c.path, c.input, opts...))
}

func (c caller) nativeHTTP() outcome {
	return c.nativeReply(c.post("/native", c.encode(map[string]any{"path": c.path, "type": "mutation", "input": c.input})))
}

func (c caller) nativeBatch() outcome {
	call := map[string]any{"path": c.path, "type": "query", "input": c.input}
	return c.nativeReply(c.post("/native", c.encode(map[string]any{"batch": []any{call}})))
}

func (c caller) nativeEvents() outcome {
	reply := c.post("/native/"+c.path, c.encode(c.input))
	if event := eventData(reply, ""); event != nil {
		return c.nativeReply(event)
	}
	return c.nativeReply(reply)
}

func (c caller) nativeUpload() outcome {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	require.NoError(c.t, form.WriteField("input", c.encode(c.input)))
	_, err := form.CreateFormFile("file", "empty.txt")
	require.NoError(c.t, err)
	require.NoError(c.t, form.Close())
	return c.nativeReply(c.post("/native?path="+c.path, body.String(), "Content-Type", form.FormDataContentType()))
}

func (c caller) nativeDownload() outcome {
	reply := c.post("/native/"+c.path, c.encode(c.input))
	if json.Valid(reply) {
		return c.nativeReply(reply)
	}
	return outcome{Result: note{Text: string(reply)}}
}

// nativeSocket does without the Go client, which would resume after a rate limit.
func (c caller) nativeSocket() (got outcome) {
	request := map[string]any{"type": "subscribe", "id": "1", "path": c.path, "input": c.input}
	c.exchange("/native", request, func(message []byte) bool {
		var m struct{ Type string }
		c.decode(message, &m)
		if m.Type != "complete" {
			got = c.nativeReply(message)
		}
		return m.Type == "data"
	})
	return got
}

func (c caller) perProcedure() outcome {
	return c.nativeReply(c.post("/native/"+c.path, c.encode(c.input)))
}

func (c caller) nativeReply(text []byte) outcome {
	var reply struct {
		Data  note
		Error outcome
	}
	c.decode(text, &reply)
	reply.Error.Result = reply.Data
	return reply.Error
}

// exchange sends a request on a new WebSocket, and reads messages for as long as more reports true.
func (c caller) exchange(path string, request any, more func(message []byte) bool) {
	ctx, cancel := context.WithTimeout(c.t.Context(), testkit.Patience)
	defer cancel()
	socket, _, err := websocket.Dial(ctx, c.URL+path, &websocket.DialOptions{HTTPHeader: c.header()})
	require.NoError(c.t, err)
	defer socket.CloseNow() //nolint:errcheck // the outcome is in
	require.NoError(c.t, socket.Write(ctx, websocket.MessageText, []byte(c.encode(request))))
	for {
		_, message, err := socket.Read(ctx)
		require.NoError(c.t, err)
		require.NotContains(c.t, string(message), secret)
		if !more(message) {
			return
		}
	}
}

// codedError is the error of tRPC's data and of Uni's body, which have the native code under another name.
type codedError struct {
	AppCode procedure.Code
	Message string
	Details json.RawMessage
}

type trpcReply struct {
	Result struct {
		Type string
		Data note
	}
	Error struct {
		Message string
		Data    codedError
	}
}

func (r trpcReply) outcome() outcome {
	return outcome{
		Result:  r.Result.Data,
		Code:    r.Error.Data.AppCode,
		Message: r.Error.Message,
		Details: r.Error.Data.Details,
	}
}

func (c caller) trpcHTTP() outcome {
	var reply trpcReply
	c.decode(c.post("/trpc/"+c.path, c.encode(c.input)), &reply)
	return reply.outcome()
}

func (c caller) trpcBatch() outcome {
	var replies [1]trpcReply
	c.decode(c.post("/trpc/"+c.path+"?batch=1", c.encode(map[int]note{0: c.input})), &replies)
	return replies[0].outcome()
}

func (c caller) trpcEvents() outcome {
	var reply trpcReply
	events := c.post("/trpc/"+c.path, c.encode(c.input))
	if failure := eventData(events, "event: serialized-error\n"); failure != nil {
		c.decode(failure, &reply.Error)
	} else {
		c.decode(eventData(events, ""), &reply.Result.Data)
	}
	return reply.outcome()
}

func (c caller) trpcSocket() (got outcome) {
	method := map[string]string{unary: "mutation", stream: "subscription"}[c.path]
	request := map[string]any{"id": 1, "method": method, "params": map[string]any{"path": c.path, "input": c.input}}
	c.exchange("/trpc", request, func(message []byte) bool {
		var reply trpcReply
		c.decode(message, &reply)
		if reply.Result.Type != "stopped" {
			got = reply.outcome()
		}
		return c.path == stream && (reply.Result.Type == "started" || reply.Result.Type == "data")
	})
	return got
}

func (c caller) vdl() outcome {
	var text []byte
	if c.path == stream {
		text = eventData(c.post("/vdl/Notes/watch", c.encode(c.input), "Accept", "text/event-stream"), "")
	} else {
		text = c.post("/vdl/Notes/send", c.encode(c.input))
	}
	var reply struct {
		Output note
		Error  outcome
	}
	c.decode(text, &reply)
	if reply.Error.Code == procedure.ValidationError {
		var details struct{ Issues json.RawMessage }
		c.decode(reply.Error.Details, &details)
		reply.Error.Details = details.Issues
	}
	reply.Error.Result = reply.Output
	return reply.Error
}

func (c caller) uniJSON() outcome {
	return c.uniReply(c.post("/uni/Notes/send", c.encode(map[string]note{"request": c.input})))
}

func (c caller) uniPacked() outcome {
	arguments := msgp.AppendString(msgp.AppendArrayHeader(nil, 1), c.input.Text)
	var text bytes.Buffer
	_, err := msgp.UnmarshalAsJSON(&text, c.post("/uni/Notes/send", string(arguments), "Content-Type", "application/msgpack"))
	require.NoError(c.t, err)
	return c.uniReply(text.Bytes())
}

func (c caller) uniReply(text []byte) outcome {
	var reply struct {
		note
		codedError
	}
	c.decode(text, &reply)
	return outcome{Result: reply.note, Code: reply.AppCode, Message: reply.Message, Details: reply.Details}
}

func (c caller) volexSocket() outcome {
	return c.volex("ws"+strings.TrimPrefix(c.URL, "http")+"/volex",
		volexclient.WithConnHeaders(func(context.Context) (http.Header, error) { return c.header(), nil }))
}

func (c caller) volexTCP() outcome {
	c.tcpHeaders.Store(c.header())
	return c.volex("tcp://" + c.tcp)
}

func (c caller) volex(address string, opts ...volexclient.Option) outcome {
	conn, err := volexclient.New(address, opts...)
	require.NoError(c.t, err)
	defer conn.Close()
	if c.path == stream {
		return c.outcomeOf(drain(volexclient.Subscribe[note](c.t.Context(), conn, 2, c.input)))
	}
	return c.outcomeOf(volexclient.Call[note](c.t.Context(), conn, 1, c.input))
}

func (c caller) mcp() (got outcome) {
	call := map[string]any{"name": strings.ReplaceAll(c.path, ".", "_"), "arguments": c.input}
	request := map[string]any{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call}
	var reply struct {
		Result struct {
			IsError bool
			Content [1]struct{ Text string }
		}
	}
	c.decode(c.post("/mcp", c.encode(request), "Accept", "application/json, text/event-stream"), &reply)
	text := []byte(reply.Result.Content[0].Text)
	if reply.Result.IsError {
		c.decode(text, &got)
	} else {
		c.decode(text, &got.Result)
	}
	return got
}

package stress_test

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"

	"github.com/coder/websocket"
)

const (
	jsonType  = "application/json"
	volexType = "application/x-volex-rpc"
)

// A post is an HTTP request, with a piece of the reply that shows success.
type post struct{ path, contentType, body, want string }

// Volex bodies: text.echo of "hey", ticks.count to 3, and ticks.forever padded to 4,096 letters.
const volexEcho, volexCount, volexFlood = "\x01\x0c\x03hey\x00", "\x02\x09\x06\x00", "\x03\x09\x00\x11\x80\x40\x00"

const flood = `{"everyMs":0,"padding":4096}`

const batchBody = `{"batch":[{"path":"health","type":"query"},{"path":"echo","type":"query","input":"hey"}]}`

const uploadBody = "--b\r\nContent-Disposition: form-data; name=input\r\n\r\n{}\r\n" +
	"--b\r\nContent-Disposition: form-data; name=files; filename=a.txt\r\n\r\nhey\r\n--b--\r\n"

var (
	calls = []post{
		{"/api/rpc", jsonType, `{"path":"text.echo","type":"query","input":{"text":"hey"}}`, `"hey"`},
		{"/api/rpc/orders.place", jsonType, `{"customer":{"email":"a@b.co"},"items":[{"sku":"a","quantity":2,"price":4}]}`, `"total":8`},
		{"/trpc/text.echo,health?batch=1", jsonType, `{"0":{"text":"hey"}}`, `"hey"`},
		{"/trpc-superjson/users.get", jsonType, `{"json":{"id":"1"}}`, `"Date"`},
		{"/vdl/Text/echo", jsonType, `{"text":"hey"}`, `"hey"`},
		{"/rpc/Text/echo", jsonType, `["hey"]`, `"hey"`},
		{"/rpc/Text/echo", "application/msgpack", "\x91\xa3hey", "hey"},
		{"/volex", volexType, volexEcho, "hey"},
		{"/trpc/ticks.count", jsonType, `{"n":3}`, "event: return"},
		{"/vdl/Ticks/count", jsonType, `{"n":3}`, `{"n":3}`},
		{"/volex", volexType, volexCount, "\x09\x06"},
	}
	// shapedCalls have inputs or results of other shapes than one JSON value.
	shapedCalls = []post{
		{"/api/rpc", jsonType, batchBody, `"hey"`},
		{"/api/rpc/payments.echo", jsonType, `{"payment":{"last4":"4242","type":"card"}}`, `"4242"`},
		{"/api/rpc/answers.ask", jsonType, `{"n":3}`, `"complete"`},
		{"/api/rpc/files.csv", jsonType, `{"rows":9}`, "9,User 9"},
		{"/api/rpc?path=files.upload", "multipart/form-data; boundary=b", uploadBody, `"size":3`},
	}
	// shapedFloods are a download and a streaming mutation too large for any buffer.
	shapedFloods = []post{
		{"/api/rpc/files.bytes", jsonType, `{"size":1000000000}`, ""},
		{"/api/rpc/answers.ask", jsonType, `{"n":1000000}`, ""},
	}
	floods = []post{
		{"/trpc/ticks.forever", jsonType, flood, ""},
		{"/vdl/Ticks/forever", jsonType, flood, ""},
		{"/volex", volexType, volexFlood, ""},
	}
)

func (s *server) post(ctx context.Context, hc *http.Client, p post, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+s.addr+p.path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", p.contentType)
	return hc.Do(request)
}

func (s *server) fetch(ctx context.Context, hc *http.Client, p post) (status int, reply string, err error) {
	response, err := s.post(ctx, hc, p, strings.NewReader(p.body))
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, string(body), err
}

// A protocol is spoken over a socket. An empty path means plain TCP.
type protocol struct {
	path   string
	frames websocket.MessageType
	// start returns the message that subscribes, to three ticks or to a flood.
	start func(id int, flooding bool) string
	third string // is in the message of the third tick
}

func ticks(flooding bool) string {
	if flooding {
		return `"path":"ticks.forever","input":` + flood
	}
	return `"path":"ticks.count","input":{"n":3}`
}

func startVolex(id int, flooding bool) string {
	header := string(binary.AppendUvarint([]byte{0x80}, uint64(id)))
	if flooding {
		return header + volexFlood
	}
	return header + volexCount
}

var protocols = []protocol{
	{"/api/rpc", websocket.MessageText, func(id int, flooding bool) string {
		return fmt.Sprintf(`{"type":"subscribe","id":"%d",%s}`, id, ticks(flooding))
	}, `{"n":3}`},
	{"/trpc", websocket.MessageText, func(id int, flooding bool) string {
		return fmt.Sprintf(`{"id":%d,"method":"subscription","params":{%s}}`, id, ticks(flooding))
	}, `{"n":3}`},
	{"/volex", websocket.MessageBinary, startVolex, "\x09\x06"},
	{"", 0, startVolex, "\x09\x06"},
}

// A socket is a WebSocket, or a TCP connection with Volex's framing.
type socket struct {
	ctx    context.Context
	frames websocket.MessageType
	ws     *websocket.Conn
	tcp    net.Conn
	in     *bufio.Reader
}

func (s *server) dial(ctx context.Context, p protocol) (*socket, error) {
	if p.path == "" {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.volexAddr)
		if deadline, ok := ctx.Deadline(); ok && err == nil {
			err = conn.SetDeadline(deadline)
		}
		return &socket{tcp: conn, in: bufio.NewReader(conn)}, err
	}
	conn, _, err := websocket.Dial(ctx, "ws://"+s.addr+p.path, nil)
	return &socket{ctx: ctx, frames: p.frames, ws: conn}, err
}

func (s *socket) send(message string) error {
	if s.ws != nil {
		return s.ws.Write(s.ctx, s.frames, []byte(message))
	}
	_, err := s.tcp.Write(append(binary.AppendUvarint(nil, uint64(len(message))), message...))
	return err
}

// await reads up to a message that contains want.
func (s *socket) await(want string) error {
	for {
		var message []byte
		var err error
		if s.ws != nil {
			_, message, err = s.ws.Read(s.ctx)
		} else {
			var n uint64
			if n, err = binary.ReadUvarint(s.in); err == nil {
				message = make([]byte, n)
				_, err = io.ReadFull(s.in, message)
			}
		}
		if err != nil || strings.Contains(string(message), want) {
			return err
		}
	}
}

// vanish hangs up without a goodbye.
func (s *socket) vanish() {
	if s.ws != nil {
		_ = s.ws.CloseNow()
	} else {
		_ = s.tcp.Close()
	}
}

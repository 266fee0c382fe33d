package main

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/treerpc/treerpc/bench/internal/desk"
	"github.com/treerpc/treerpc/bench/internal/shop"
)

// A call is one use of a procedure, with its place in each server's API.
type call struct {
	title    string
	path     string // in treerpc and tRPC
	rest     string // the URL in a REST API
	method   string // in Connect
	mutation bool
	input    string
	token    string // that it needs, if any
	want     any
}

var (
	usersGet = call{
		title: "`users.get`", path: "users.get", rest: "/users/7", method: "GetUser",
		input: `{"id":"7"}`, want: shop.Users[6],
	}
	usersList = call{
		title: "`users.list`, 100 users", path: "users.list", rest: "/users?limit=100", method: "ListUsers",
		input: `{"limit":100}`, want: shop.Users[:100],
	}
	ordersPlace = call{
		title: "`orders.place`, 20 items", path: "orders.place", rest: "/orders", method: "PlaceOrder", mutation: true,
		input: order(20), want: shop.Receipt{Count: 20, Total: 1995},
	}
	ticketsList = call{
		title: "`tickets.list`, 50 sqlc rows", path: "tickets.list", rest: "/tickets?limit=50", token: desk.Token,
		input: `{"limit":50}`, want: desk.TaggedTickets(),
	}
)

func order(size int) string {
	items := make([]string, size)
	for i := range items {
		items[i] = fmt.Sprintf(`{"sku":"SKU-%04d","quantity":%d,"price":9.5}`, i+1, i+1)
	}
	return `{"customer":{"email":"ada@example.com"},"items":[` + strings.Join(items, ",") + `]}`
}

// invalidOrders each break one rule.
var invalidOrders = map[string]string{
	"a bad email":      strings.Replace(order(2), "@", " at ", 1),
	"no items":         order(0),
	"too many items":   order(10_001),
	"an empty sku":     strings.Replace(order(2), "SKU-0002", "", 1),
	"a quantity of 0":  strings.Replace(order(2), `"quantity":2`, `"quantity":0`, 1),
	"a negative price": strings.Replace(order(2), "9.5", "-9.5", 1),
}

// A dialect is how a server is called.
type dialect struct {
	request   func(call) request
	wrap      func(result string) string // the reply that carries a result, as JSON
	size      int                        // calls in one request
	lines     bool                       // the reply is a line of JSON for each call
	unchecked bool                       // it doesn't read its input
}

func bare(result string) string { return result }

var rest = dialect{size: 1, wrap: bare, request: func(c call) request {
	if c.mutation {
		return post(c.rest, c.input)
	}
	return get(c.rest)
}}

var constant = dialect{size: 1, wrap: bare, request: rest.request, unchecked: true}

var native = dialect{
	size: 1,
	request: func(c call) request {
		if c.mutation {
			return post("/api/rpc", `{"path":["`+strings.ReplaceAll(c.path, ".", `","`)+`"],"type":"mutation","input":`+c.input+`}`)
		}
		return get("/api/rpc?path=" + c.path + "&input=" + url.QueryEscape(c.input))
	},
	wrap: func(result string) string { return `{"ok":true,"data":` + result + `}` },
}

var connectJSON = dialect{
	size:    1,
	request: func(c call) request { return post("/shop.Shop/"+c.method, c.input) },
	wrap: func(result string) string { // Protobuf leaves out an empty list, and has no bare one
		if result = strings.ReplaceAll(result, `"tags":[],`, ""); result[0] == '[' {
			return `{"users":` + result + `}`
		}
		return result
	},
}

var trpc = dialect{
	size:    1,
	request: func(c call) request { return trpcRequest(c.mutation, c.path+"?", c.input) },
	wrap:    func(result string) string { return `{"result":{"data":` + result + `}}` },
}

var orpc = dialect{
	size: 1,
	request: func(c call) request {
		target := "/rpc/" + strings.ReplaceAll(c.path, ".", "/")
		data := `{"json":` + c.input + `}`
		if c.mutation {
			return post(target, data)
		}
		return get(target + "?data=" + url.QueryEscape(data))
	},
	wrap: func(result string) string { return `{"json":` + result + `}` },
}

const batchSize = 10

var nativeBatch = dialect{
	size:  batchSize,
	lines: true,
	request: func(c call) request {
		return post("/api/rpc", `{"batch":[`+repeat(`{"path":"`+c.path+`","type":"query","input":`+c.input+`}`)+`]}`)
	},
	wrap: func(result string) string {
		lines := make([]string, batchSize)
		for i := range lines {
			lines[i] = fmt.Sprintf(`{"index":%d,"status":200,"ok":true,"data":%s}`, i, result)
		}
		return "[" + strings.Join(lines, ",") + "]"
	},
}

var trpcBatch = dialect{
	size: batchSize,
	request: func(c call) request {
		inputs := make([]string, batchSize)
		for i := range inputs {
			inputs[i] = fmt.Sprintf(`"%d":%s`, i, c.input)
		}
		return trpcRequest(c.mutation, repeat(c.path)+"?batch=1&", "{"+strings.Join(inputs, ",")+"}")
	},
	wrap: func(result string) string { return "[" + repeat(trpc.wrap(result)) + "]" },
}

func repeat(item string) string { return item + strings.Repeat(","+item, batchSize-1) }

// trpcRequest takes a target that ends ready for one more query parameter.
func trpcRequest(mutation bool, target, input string) request {
	if mutation {
		return post("/trpc/"+strings.TrimRight(target, "?&"), input)
	}
	return get("/trpc/" + target + "input=" + url.QueryEscape(input))
}

// A channel is how a server's events are subscribed to and published.
type channel struct {
	url        string
	subscribe  string // the message to send, if any
	subscribed string // in the message after which no event is missed
	mark       []byte // in each delivery, once; nil for the bytes of event
	publish    func(input string) request
}

func publishPlainly(input string) request { return post("/publish", input) }

var (
	nativeChannel = channel{
		url:        "/api/rpc",
		subscribe:  `{"type":"subscribe","id":"s1","path":["chat","messages"],"input":{"room":"lobby"},"lastEventId":null}`,
		subscribed: `"type":"position"`,
		publish: func(input string) request {
			return native.request(call{path: "chat.repeat", mutation: true, input: input})
		},
	}
	serviceChannel = channel{
		url:        nativeChannel.url,
		subscribe:  nativeChannel.subscribe,
		subscribed: nativeChannel.subscribed,
		publish:    publishPlainly,
	}
	centrifugeChannel = channel{
		url:        "/subscribe",
		subscribe:  `{"id":1,"connect":{}}` + "\n" + `{"id":2,"subscribe":{"channel":"lobby"}}`,
		subscribed: `"id":2,"subscribe"`,
		publish:    publishPlainly,
	}
	naiveChannel = channel{url: "/subscribe", subscribed: "subscribed", publish: publishPlainly}
)

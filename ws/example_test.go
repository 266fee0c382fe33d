package ws_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func ExampleNew() {
	hello := func(_ context.Context, name string, out *procedure.Stream[string]) error {
		return out.Send("Hello, " + name)
	}
	server := httptest.NewServer(ws.New(router.Must(router.Tree{"hello": procedure.Subscription(procedure.New(), hello)})))
	defer server.Close()

	ctx := context.Background()
	conn, _, err := websocket.Dial(ctx, server.URL, nil)
	if err != nil {
		log.Fatal(err)
	}
	if err := conn.Write(ctx, websocket.MessageText, []byte(`{"type":"subscribe","id":"1","path":"hello","input":"Ada"}`)); err != nil {
		log.Fatal(err)
	}
	for range 2 {
		_, message, _ := conn.Read(ctx)
		fmt.Println(string(message))
	}
	_ = conn.CloseNow()
	// Output:
	// {"type":"data","id":"1","data":"Hello, Ada"}
	// {"type":"complete","id":"1"}
}

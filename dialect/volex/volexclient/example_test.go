package volexclient_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func Example() {
	greet := func(ctx context.Context, name string) (string, error) {
		if name == "" {
			return "", procedure.Errorf(procedure.BadRequest, "Say who")
		}
		return procedure.CallOf(ctx).Header().Get("X-Greeting") + ", " + name, nil
	}
	server, err := volex.New(
		router.Must(router.Tree{"greet": procedure.Query(procedure.New(), greet)}),
		map[uint64]string{1: "greet"},
	)
	if err != nil {
		log.Fatal(err)
	}
	web := httptest.NewServer(server)
	defer web.Close()

	c, err := volexclient.New(
		strings.Replace(web.URL, "http", "ws", 1),
		volexclient.WithConnHeaders(func(context.Context) (http.Header, error) {
			return http.Header{"X-Greeting": {"Hello"}}, nil
		}),
	)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	fmt.Println(volexclient.Call[string](context.Background(), c, 1, "Ada"))

	_, err = volexclient.Call[string](context.Background(), c, 1, "")
	if refusal, ok := errors.AsType[*volexclient.Error](err); ok {
		fmt.Println(refusal.Code, refusal.Message)
	}
	// Output:
	// Hello, Ada <nil>
	// BAD_REQUEST Say who
}

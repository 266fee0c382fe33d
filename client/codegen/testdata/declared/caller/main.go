// Command caller uses the declared zoo's generated client from a module of its own, and prints what it gets.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"caller/api"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/procedure"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func main() {
	ctx := context.Background()
	conn := must(client.New(os.Args[1]))
	defer conn.Close()
	c := api.New(conn)

	cash := api.UnknownPayment{Tag: "it's cash", JSON: json.RawMessage(`{"type":"it's cash"}`)}
	for _, sent := range []api.Payment{api.Card{Last4: "4242"}, cash} {
		switch payment := must(c.Pay(ctx, sent)).(type) {
		case api.Card:
			fmt.Printf("%T %s\n", payment, payment.Last4)
		case api.UnknownPayment:
			fmt.Printf("%T %s %s\n", payment, payment.Tag, payment.JSON)
		}
	}

	fmt.Println(must(c.Label(ctx, api.Badge{Label: "gold"})))

	fmt.Println(must(c.Attach(ctx, api.Attach{
		Ticket: "7",
		Cover:  &procedure.File{Name: "cover.txt", Body: strings.NewReader("hello")},
		Pages:  []procedure.File{{Name: "a.txt", Body: strings.NewReader("first")}},
	})))

	file := must(c.Export(ctx, "größe.txt"))
	defer file.Close()
	fmt.Printf("%s %s\n", file.Name, must(io.ReadAll(file.Body)))

	for letter, err := range c.Spell(ctx, "ab!") {
		if failure, ok := errors.AsType[*client.Error](err); ok {
			fmt.Println(failure.Code)
			continue
		}
		fmt.Println(must(letter, err))
	}

	for seed := range uint64(40) {
		fmt.Printf("%s\n", must(client.Query[json.RawMessage](ctx, conn, "echo", must(c.Random(ctx, seed)))))
	}
}

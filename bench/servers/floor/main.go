// Command floor reads each request and answers with constant bytes: the least that net/http can cost.
package main

import (
	"encoding/json"
	"io"
	"log"
	"net/http"
	"strconv"

	"github.com/treerpc/treerpc/bench/internal/desk"
	"github.com/treerpc/treerpc/bench/internal/peer"
	"github.com/treerpc/treerpc/bench/internal/shop"
)

func constant(v any) http.HandlerFunc {
	body, err := json.Marshal(v)
	if err != nil {
		log.Fatal(err)
	}
	contentType, length := []string{"application/json"}, []string{strconv.Itoa(len(body))}
	return func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header()["Content-Type"], w.Header()["Content-Length"] = contentType, length
		_, _ = w.Write(body)
	}
}

func main() {
	mux := http.NewServeMux()
	mux.Handle("GET /users/7", constant(shop.Users[6]))
	mux.Handle("GET /users", constant(shop.Users[:100]))
	mux.Handle("POST /orders", constant(shop.Receipt{Count: 20, Total: 1995}))
	mux.Handle("GET /tickets", constant(desk.TaggedTickets()))
	peer.Serve(mux)
}

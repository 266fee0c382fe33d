// Package peer is what the benchmark's Go servers have in common.
package peer

import (
	"encoding/json"
	"fmt"
	"log"
	"net"
	"net/http"
	"runtime"
	"time"
)

// Serve serves mux on a free loopback port, which it prints as the test server does, until the process is ended.
func Serve(mux *http.ServeMux) {
	mux.HandleFunc("GET /allocations", func(w http.ResponseWriter, _ *http.Request) {
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		fmt.Fprint(w, memory.Mallocs)
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening on", listener.Addr())
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.Serve(listener))
}

// Publisher returns a handler that calls publish as many times as the request asks.
func Publisher(publish func(Message) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var in struct {
			Message
			Times int `json:"times"`
		}
		err := json.NewDecoder(r.Body).Decode(&in)
		for i := 0; i < in.Times && err == nil; i++ {
			err = publish(in.Message)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	}
}

// Message is a line of chat.
type Message struct {
	Room string `json:"room"`
	Text string `json:"text"`
}

// Command byhand serves the calls with net/http, a JSON library and validator.
package main

import (
	"cmp"
	"flag"
	"net/http"
	"strconv"

	"github.com/go-playground/validator/v10"

	"github.com/treerpc/treerpc/bench/internal/peer"
	"github.com/treerpc/treerpc/bench/internal/shop"
)

var validate = validator.New(validator.WithRequiredStructEnabled())

func getUser(w http.ResponseWriter, r *http.Request) {
	i, ok := shop.Find(r.PathValue("id"))
	if !ok {
		http.Error(w, "User not found", http.StatusNotFound)
		return
	}
	w.Header().Set("Cache-Control", "public, max-age=60")
	reply(w, r, &shop.Users[i])
}

func listUsers(w http.ResponseWriter, r *http.Request) {
	limit, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("limit"), "10"))
	if err != nil || limit < 1 || limit > 1000 {
		http.Error(w, "limit must be from 1 to 1000", http.StatusBadRequest)
		return
	}
	reply(w, r, shop.Users[:limit])
}

func placeOrder(w http.ResponseWriter, r *http.Request) {
	var order shop.Order
	err := decode(http.MaxBytesReader(w, r.Body, 4<<20), &order)
	if err == nil {
		err = validate.Struct(&order)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	reply(w, r, order.Place())
}

func main() {
	flag.Parse()
	mux := http.NewServeMux()
	mux.HandleFunc("GET /users/{id}", getUser)
	mux.HandleFunc("GET /users", listUsers)
	mux.HandleFunc("POST /orders", placeOrder)
	mux.HandleFunc("GET /tickets", listTickets)
	peer.Serve(mux)
}

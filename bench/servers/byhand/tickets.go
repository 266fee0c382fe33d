package main

import (
	"net/http"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/time/rate"

	"github.com/treerpc/treerpc/bench/internal/desk"
)

var (
	tickets  = desk.TaggedTickets()
	limiters sync.Map // of *rate.Limiter, by user
)

func listTickets(w http.ResponseWriter, r *http.Request) {
	user, ok := desk.Users[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]
	if !ok {
		http.Error(w, "Sign in", http.StatusUnauthorized)
		return
	}
	limiter, ok := limiters.Load(user)
	if !ok {
		limiter, _ = limiters.LoadOrStore(user, rate.NewLimiter(1_000_000, 1_000_000))
	}
	if !limiter.(*rate.Limiter).Allow() {
		http.Error(w, "Too many calls", http.StatusTooManyRequests)
		return
	}
	limit, err := strconv.Atoi(r.URL.Query().Get("limit"))
	if err != nil || limit < 1 || limit > len(tickets) {
		http.Error(w, "limit must be from 1 to 50", http.StatusBadRequest)
		return
	}
	reply(w, r, tickets[:limit])
}

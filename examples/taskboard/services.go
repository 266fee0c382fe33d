package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/examples/taskboard/api"
	"github.com/treerpc/treerpc/examples/taskboard/upstream"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/router"
)

// startServices runs each upstream service on a port of its own. The one named down answers only with 503.
func startServices(down string) (services api.Services, stop func(), err error) {
	if down != "" && down != "calendar" && down != "builds" {
		return services, nil, fmt.Errorf(`-down takes "calendar" or "builds", not %q`, down)
	}
	var open []io.Closer
	stop = func() {
		for _, c := range open {
			c.Close()
		}
	}

	start := func(name string, app *router.Router) (*client.Client, error) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		server := &http.Server{Handler: httpadapter.New(app), ReadHeaderTimeout: 10 * time.Second}
		if name == down {
			server.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				http.Error(w, "down for the demo", http.StatusServiceUnavailable)
			})
		}
		go func() { _ = server.Serve(listener) }() // until stop
		open = append(open, server)

		c, err := client.New("http://" + listener.Addr().String())
		if err == nil {
			open = append(open, c)
		}
		return c, err
	}

	calendar, calendarErr := start("calendar", upstream.Calendar())
	builds, buildsErr := start("builds", upstream.Builds())
	if err := errors.Join(calendarErr, buildsErr); err != nil {
		stop()
		return services, nil, err
	}
	return api.Services{Calendar: calendar, Builds: builds}, stop, nil
}

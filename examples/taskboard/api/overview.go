package api

import (
	"context"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/examples/taskboard/upstream"
	"github.com/treerpc/treerpc/procedure"
)

// Overview gathers what other services know.
type Overview struct {
	Release *upstream.Release `json:"release"`
	Build   *upstream.Build   `json:"build"`
}

func (s *server) overview(ctx signedIn, _ procedure.None) (Overview, error) {
	var result Overview
	var group sync.WaitGroup
	group.Go(func() { result.Release = ask[upstream.Release](ctx, s.Calendar, "releases.next", nil) })
	group.Go(func() {
		result.Build = ask[upstream.Build](ctx, s.Builds, "builds.latest", upstream.Branch{Name: "main"})
	})
	group.Wait()
	return result, nil
}

// ask returns nil if the service fails or is slow, so that the page goes without that part alone.
func ask[O any](ctx context.Context, service *client.Client, path string, input any) *O {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	result, err := client.Query[O](ctx, service, path, input, client.WithHeader("X-Request-ID", procedure.CallOf(ctx).RequestID()))
	if err != nil {
		zerolog.Ctx(ctx).Warn().Err(err).Msg("an upstream service didn't answer")
		return nil
	}
	return &result
}

package pubsub_test

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/pubsub"
)

// A tally is a subscriber that only counts down its mark and the ends of bursts.
type tally struct {
	core.Sender
	due *sync.WaitGroup
}

func (tally) AwaitRoom() error { return nil }

func (s tally) Mark(string) error {
	s.due.Done()
	return nil
}

func (s tally) Forward(e *core.Event, _ string) error {
	if last := e.Value.(bool); last {
		s.due.Done()
	}
	return nil
}

// BenchmarkFanOut measures the topic alone, with 1,000 subscribers and no transport.
func BenchmarkFanOut(b *testing.B) {
	const subscribers = 1000
	for _, burst := range []int{1, 100} {
		b.Run(fmt.Sprint("burst=", burst), func(b *testing.B) {
			topic := pubsub.NewTopic[bool]("t")
			ctx, cancel := context.WithCancel(b.Context())
			var due, running sync.WaitGroup
			defer running.Wait()
			defer cancel()
			due.Add(subscribers)
			for range subscribers {
				running.Go(func() {
					own, cancel := context.WithCancel(ctx) // as each subscription has
					defer cancel()
					_ = topic.Forward(own, "k", streamTo[bool](tally{due: &due}, ""))
				})
			}
			due.Wait()
			b.ReportAllocs()
			for b.Loop() {
				due.Add(subscribers)
				for n := 1; n <= burst; n++ {
					publish(b, topic, n == burst)
				}
				due.Wait()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*burst*subscribers), "ns/delivery")
		})
	}
}

package fleettest_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/test/fleettest"
)

// lastText ends a room's history.
const lastText = "last"

// send reports whether a publish was acknowledged.
func send(ctx context.Context, client *http.Client, to *fleettest.Instance, room, text string) bool {
	body := fmt.Sprintf(`{"path":["chat","send"],"type":"mutation","input":{"room":%q,"text":%q}}`, room, text)
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, to.URL(), strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err == nil {
		_, _ = io.Copy(io.Discard, response.Body)
		response.Body.Close()
	}
	if err != nil || response.StatusCode != http.StatusOK {
		time.Sleep(fleettest.Pause)
		return false
	}
	return true
}

// A chatMessage is an event of the test server's rooms.
type chatMessage struct{ Text string }

type subscriber = fleettest.Subscriber[chatMessage]

func newSubscriber(room string, random *rand.Rand, attached func()) *subscriber {
	return &subscriber{
		Path:     []string{"chat", "messages"},
		Input:    map[string]string{"room": room},
		Random:   random,
		Attached: attached,
		IsLast:   func(m chatMessage) bool { return m.Text == lastText },
	}
}

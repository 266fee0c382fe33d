package fleettest_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/coder/websocket"
)

// lastText ends a room's history.
const lastText = "last"

// pause keeps a client from spinning while an instance is down.
const pause = 10 * time.Millisecond

// send reports whether a publish was acknowledged.
func send(ctx context.Context, client *http.Client, to *instance, room, text string) bool {
	body := fmt.Sprintf(`{"path":["chat","send"],"type":"mutation","input":{"room":%q,"text":%q}}`, room, text)
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, to.url(), strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err == nil {
		_, _ = io.Copy(io.Discard, response.Body)
		response.Body.Close()
	}
	if err != nil || response.StatusCode != http.StatusOK {
		time.Sleep(pause)
		return false
	}
	return true
}

type delivery struct{ text, position string }

// A subscriber follows one room, on any instance that will have it.
type subscriber struct {
	room     string
	random   *rand.Rand
	attached func()

	position *string
	history  []delivery
	resumes  int
}

// run returns at the room's last event, or with an error that a resume can't mend.
func (s *subscriber) run(ctx context.Context, fleet []*instance) error {
	defer s.attached()
	for ctx.Err() == nil {
		if done, err := s.connect(ctx, fleet[s.random.IntN(len(fleet))]); done || err != nil {
			return err
		}
		time.Sleep(pause)
	}
	return fmt.Errorf("still waiting after %d events", len(s.history))
}

func (s *subscriber) connect(ctx context.Context, to *instance) (done bool, fatal error) {
	conn, _, err := websocket.Dial(ctx, to.url(), nil)
	if err == nil {
		defer func() { _ = conn.CloseNow() }()
		subscribe, _ := json.Marshal(map[string]any{
			"type": "subscribe", "id": "s", "path": []string{"chat", "messages"},
			"input": map[string]string{"room": s.room}, "lastEventId": s.position,
		})
		err = conn.Write(ctx, websocket.MessageText, subscribe)
	}
	for resuming := s.position != nil; err == nil && s.random.IntN(1000) > 0; { // now and then it hangs up itself
		var data []byte
		if _, data, err = conn.Read(ctx); err != nil {
			break
		}
		var message struct {
			Type, EventID string
			Data          struct{ Text string }
			Error         struct{ Code string }
		}
		switch bad := json.Unmarshal(data, &message); {
		case bad == nil && message.Type == "started":
		case message.Type == "position":
			s.position = &message.EventID
			if s.attached(); resuming {
				s.resumes++
			}
		case message.Type == "data" && message.Data.Text == lastText:
			return true, nil
		case message.Type == "data":
			s.position, s.history = &message.EventID, append(s.history, delivery{message.Data.Text, message.EventID})
		case message.Error.Code == "UNAVAILABLE":
			return false, nil
		default:
			return false, fmt.Errorf("after %d events: %s", len(s.history), data)
		}
	}
	return false, nil
}

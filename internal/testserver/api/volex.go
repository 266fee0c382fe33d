package api

import (
	"context"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/router"
)

// VolexMethods gives the procedures that Volex exposes their indices.
var VolexMethods = map[uint64]string{
	1:  "text.echo",
	2:  "ticks.count",
	3:  "ticks.forever",
	4:  "users.get",
	5:  "orders.place",
	6:  "fail.internal",
	7:  "slow.wait",
	8:  "text.tally",
	9:  "ticks.fail",
	10: "account.me",
	11: "ticks.private",
	12: "nothing",
	13: "users.list",
	14: "users.create",
	15: "fail.code",
	16: "chat.messages",
	17: "text.length",
	18: "shapes.echo",
}

// VolexService names the service in the exported schema.
const VolexService = "Api"

// Shapes has the types that Volex writes in ways of their own.
type Shapes struct {
	Blob   []byte           `json:"blob" volex:"1"`
	Scores map[string]int32 `json:"scores" volex:"2"`
	Points []Point          `json:"points" volex:"3"`
	At     time.Time        `json:"at" volex:"4"`
	Mark   *Mark            `json:"mark,omitempty" volex:"5"`
}

// Point is a place on a plane.
type Point struct {
	_ struct{} `volex:"struct"`
	X float32  `json:"x" volex:"1"`
	Y float32  `json:"y" volex:"2"`
}

// Label is a text, perhaps with a size.
type Label struct {
	_    struct{} `volex:"struct"`
	Size *uint8   `json:"size,omitempty" volex:"1"`
	Text string   `json:"text" volex:"2"`
}

// Mark is nothing, or a label.
type Mark struct {
	_     struct{}  `volex:"union"`
	None  *struct{} `json:"none,omitempty" volex:"1"`
	Label *Label    `json:"label,omitempty" volex:"2"`
}

// textLength counts the bytes of a text.
func textLength(_ context.Context, text string) (uint32, error) { return uint32(len(text)), nil }

func mountVolex(mux *http.ServeMux, app *router.Router) error {
	server, err := volex.New(app, VolexMethods)
	if err != nil {
		return err
	}
	mux.Handle("/volex", server)
	mux.HandleFunc("GET /volex.vol", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = w.Write(server.Schema(VolexService)) // fails only if the caller has gone
	})
	return nil
}

package uni_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/uni"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func scalaOf(t *testing.T, tree router.Tree) string {
	t.Helper()
	text, err := uni.Scala(kit.Router(tree), "api")
	require.NoError(t, err)
	return string(text)
}

func TestATraitWhoseGeneratedClientWouldNotCompileSaysSo(t *testing.T) {
	type holder struct {
		Items []int `json:"items"`
	}
	const cure = "RPCClient.build(Surface.of[Root], Surface.methodsOf[Root])"
	for name, p := range map[string]*procedure.Procedure{
		"a Seq result":        kit.Returns([]int{}, nil),
		"an Option result":    kit.Returns(new(1), nil),
		"a Map parameter":     accepts[map[string]int](),
		"a field of an input": accepts[holder](),
	} {
		assert.Contains(t, scalaOf(t, router.Tree{"call": p}), cure+" instead.\ntrait Root:", name)
	}

	text := scalaOf(t, router.Tree{"call": kit.Returns(holder{}, nil), "lists": router.Tree{"all": kit.Echo[[]int]()}})
	assert.NotContains(t, text, cure, "a case class may hold one, and another trait doesn't count")
}

func TestWhatUniCannotCarryIsLeftOutByName(t *testing.T) {
	tree := router.Tree{
		"pay":    kit.Echo[kit.Payment](),
		"attach": kit.TakesFile(),
		"export": kit.ReturnsFile(),
		"ask":    kit.StreamsAnswer(),
	}
	text := scalaOf(t, tree)
	assert.Contains(t, text, "// pay is left out: servicestest.Payment is a union, which Uni can't carry.")
	assert.NotContains(t, text, "trait")

	server := kit.Serve(t, uni.Must(kit.Router(tree)))
	for name, why := range map[string]string{
		"attach": "takes files", "export": "returns a file", "ask": "is a streaming mutation",
	} {
		assert.Contains(t, text, "// "+name+" is left out: it "+why)
		reply := server.Post("Root/"+name, "")
		assert.Equal(t, http.StatusMethodNotAllowed, reply.StatusCode)
		assert.Contains(t, reply.Text, name+" "+why)
	}
	const payment = `{"type":"bank","iban":"X"}`
	assert.Equal(t, payment, server.Post("Root/pay", "["+payment+"]").Text, "a union is served all the same")
}

func TestDeclaredTypesTravelAsTheirWireTypes(t *testing.T) {
	tree := router.Tree{"echo": kit.Echo[kit.Row]()}
	assert.Contains(t, scalaOf(t, tree), "seen: Option[Instant] = None,\n    price: Long,\n    days: Seq[Instant]")
	reply := kit.Serve(t, uni.Must(kit.Router(tree))).Post("Root/echo", `["Ada",null,7,[]]`)
	assert.JSONEq(t, `{"name":"Ada","seen":null,"price":7,"days":[]}`, reply.Text)
}

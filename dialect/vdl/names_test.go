package vdl_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/vdl"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func schemaOf(t *testing.T, tree router.Tree) string {
	t.Helper()
	text, err := vdl.Schema(kit.Router(tree))
	require.NoError(t, err)
	return string(text)
}

type view string

func (view) Values() []view { return []view{"grid", "list"} }

func TestTypesThatWouldBreakGeneratedCodeGetANumber(t *testing.T) {
	type (
		Date    note
		Array   note
		Object  note
		Number  note
		Error   note
		Record  note
		String  note
		Partial note
		Ptr     note
		Val     note
		Or      note
		Promise note
		Dates   note
	)
	for name, p := range map[string]*procedure.Procedure{
		"Date2": kit.Echo[Date](), "Array2": kit.Echo[Array](), "Object2": kit.Echo[Object](),
		"Number2": kit.Echo[Number](), "Error2": kit.Echo[Error](), "Record2": kit.Echo[Record](),
		"String2": kit.Echo[String](), "Partial2": kit.Echo[Partial](),
		"Ptr2": kit.Echo[Ptr](), "Val2": kit.Echo[Val](), "Or2": kit.Echo[Or](),
		// These work as they are, so released schemas keep them.
		"Promise": kit.Echo[Promise](), "Dates": kit.Echo[Dates](),
	} {
		text := schemaOf(t, router.Tree{"echo": p})
		assert.Contains(t, text, "type "+name+" {")
		assert.Contains(t, text, "..."+name+"\n")
	}
}

func TestAnEnumsMemberKeepsClearOfItsList(t *testing.T) {
	text := schemaOf(t, router.Tree{"echo": kit.Echo[view]()})
	assert.Contains(t, text, "enum View {\n  Grid = \"grid\"\n  List2 = \"list\"\n}")

	type ViewList struct {
		Views []view `json:"views"`
	}
	text = schemaOf(t, router.Tree{"echo": kit.Echo[ViewList]()})
	assert.Contains(t, text, "type ViewList {\n  views View2[]\n}")
}

func TestARenamedServiceOrOperationAnswersAtBothURLs(t *testing.T) {
	tests := []struct{ branch, name, service, operation string }{
		{"object", "get", "Object2", "get"},
		{"string", "get", "String2", "get"},
		{"API", "get", "Api", "get"},
		{"HTTPServer", "get", "HttpServer", "get"},
		{"constructor", "get", "Constructor2", "get"},
		{"users", "constructor", "Users", "constructor2"},
		{"users", "datetime", "Users", "dateTime"},
		{"v1Admin", "getURL", "V1Admin", "getURL"},
	}
	for _, tt := range tests {
		t.Run(tt.branch+"."+tt.name, func(t *testing.T) {
			tree := router.Tree{tt.branch: router.Tree{tt.name: kit.Returns(7, nil)}}
			assert.Contains(t, schemaOf(t, tree), "@rpc\ntype "+tt.service+" {\n  @proc\n  "+tt.operation+" {")
			server := serve(t, tree)
			assert.Equal(t, success(`{"value":7}`), server.Post(tt.service+"/"+tt.operation, "").Text)
			assert.Equal(t, success(`{"value":7}`), server.Post(tt.branch+"/"+tt.name, "").Text)
		})
	}
}

func TestANewNameTakesNoOthersURL(t *testing.T) {
	server := serve(t, router.Tree{
		"object":  router.Tree{"constructor": kit.Returns(1, nil), "constructor2": kit.Returns(2, nil)},
		"object2": router.Tree{"constructor2": kit.Returns(3, nil)},
	})
	assert.Equal(t, success(`{"value":1}`), server.Post("Object3/constructor3", "").Text)
	assert.Equal(t, success(`{"value":2}`), server.Post("Object/constructor2", "").Text)
	assert.Equal(t, success(`{"value":3}`), server.Post("Object2/constructor2", "").Text)
}

func TestADescriptionCannotEndTheGeneratedComment(t *testing.T) {
	p := kit.Echo[note](procedure.WithDescription("Matches a/*/b."), procedure.WithDeprecation("Use */c."))
	text := schemaOf(t, router.Tree{"glob": p})
	assert.NotContains(t, text, "*/")
	assert.Contains(t, text, "Matches a/* /b.")
}

func TestAnImportOfTimeIsUsed(t *testing.T) {
	uptime := kit.Returns(7, nil)
	assert.Contains(t, schemaOf(t, router.Tree{"uptime": uptime}), "type TimeImport {\n  at datetime\n}")
	assert.NotContains(t, schemaOf(t, router.Tree{"uptime": uptime, "now": kit.Echo[time.Time]()}), "TimeImport")
	assert.NotContains(t, schemaOf(t, router.Tree{"timer": uptime}), "TimeImport")
}

func TestWhatVDLCannotCarryIsLeftOutByName(t *testing.T) {
	ran := false
	ask := func(context.Context, procedure.None, *procedure.Stream[string]) error {
		ran = true
		return nil
	}
	tree := router.Tree{
		"pay": kit.Echo[struct {
			By kit.Payment `json:"by"`
		}](),
		"attach": kit.TakesFile(),
		"export": kit.ReturnsFile(),
		"ask":    procedure.StreamingMutation(procedure.New(), ask),
	}
	text := schemaOf(t, tree)
	assert.Contains(t, text, "// pay is left out: in field By, servicestest.Payment is a union, which VDL can't carry.")
	assert.NotContains(t, text, "@rpc")

	server := serve(t, tree)
	for name, why := range map[string]string{
		"attach": "takes files", "export": "returns a file", "ask": "is a streaming mutation",
	} {
		assert.Contains(t, text, "// "+name+" is left out: it "+why)
		assert.Contains(t, server.Post("Root/"+name, "").Text, `"code":"METHOD_MISMATCH","message":"`+name+" "+why)
	}
	assert.False(t, ran)
	const payment = `{"by":{"type":"bank","iban":"X"}}`
	assert.Equal(t, success(payment), server.Post("Root/pay", payment).Text, "a union is served all the same")
}

func TestDeclaredTypesTravelAsTheirWireTypes(t *testing.T) {
	tree := router.Tree{"echo": kit.Echo[kit.Row]()}
	assert.Contains(
		t,
		schemaOf(t, tree),
		"type Row {\n  name? string\n  seen? datetime\n  price int\n  days datetime[]\n}",
	)
	const row = `{"name":"Ada","price":7,"days":["2026-01-02T00:00:00Z"]}`
	assert.Equal(t, success(row), serve(t, tree).Post("Root/echo", row).Text)
}

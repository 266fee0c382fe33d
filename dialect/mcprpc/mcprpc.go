// Package mcprpc hands procedures to language models, as the tools of a Model Context Protocol server.
//
// Only procedures with the option [Tool] are served. A call passes the same middleware, validation and limits
// as any other, with the credentials of its HTTP request. The transport is Streamable HTTP without sessions,
// so any instance can answer any request.
package mcprpc

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// toolMark is the meta value of a procedure that is a tool.
type toolMark struct{}

// Tool marks a query or mutation as a tool. Its name is its path with '_' for each dot, and a
// model knows of it only what procedure.WithDescription, its types and its declared errors say.
func Tool() procedure.Option { return procedure.WithMeta(toolMark{}) }

// An Option changes the handler that [New] returns.
type Option func(*config)

type config struct {
	name         string
	version      string
	instructions string
}

// WithServerInfo sets the name and version that clients show for the server. The default is "treerpc" and "0".
// New reports an error if either is empty.
func WithServerInfo(name, version string) Option {
	return func(c *config) {
		c.name = name
		c.version = version
	}
}

// WithInstructions tells a model what the tools are for, and how they fit together. The default is no text.
func WithInstructions(text string) Option {
	return func(c *config) { c.instructions = text }
}

// New returns the handler to mount at one URL, such as "/mcp". Its error lists the
// tools that would share a name, and those that stream or have files, which MCP can't carry.
func New(app *router.Router, opts ...Option) (http.Handler, error) {
	c := config{name: "treerpc", version: "0"}
	option.Apply(&c, opts)
	if c.name == "" || c.version == "" {
		return nil, errors.New("mcprpc: WithServerInfo needs both a name and a version")
	}

	h := &handler{engine: opaque.Open(app)}
	var err error
	h.tools, err = findTools(h.engine)
	if err != nil {
		return nil, err
	}

	server := mcp.NewServer(&mcp.Implementation{Name: c.name, Version: c.version}, &mcp.ServerOptions{
		Instructions: c.instructions,
		Capabilities: &mcp.ServerCapabilities{Tools: &mcp.ToolCapabilities{}}, // the list never changes
	})
	for name, p := range h.tools {
		server.AddTool(describeTool(h.engine, name, p), h.callTool)
	}
	server.AddReceivingMiddleware(h.reportUnknownTools)
	h.sdk = mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{
		Stateless:                  true,
		JSONResponse:               true,
		MaxRequestBodyBytes:        -1,   // readMessage has applied the router's limit
		DisableLocalhostProtection: true, // checkOrigin does that, without refusing a proxy on the same machine
	})
	return h, nil
}

// Must is [New], but panics with its error.
func Must(app *router.Router, opts ...Option) http.Handler {
	h, err := New(app, opts...)
	if err != nil {
		panic(err)
	}
	return h
}

// findTools returns the marked procedures by their names as tools.
func findTools(e *engine.Engine) (map[string]*engine.Procedure, error) {
	tools := map[string]*engine.Procedure{}
	var errs []error
	for _, p := range e.Procedures() {
		if _, marked := core.MetaOf[toolMark](p.Options); !marked {
			continue
		}
		name := toolName(p.Path)
		switch why := obstacle(p); {
		case why != "":
			errs = append(errs, fmt.Errorf("%s: it %s; remove mcprpc.Tool() from it", p.Path, why))
		case tools[name] != nil:
			errs = append(errs, fmt.Errorf("%s: %s is the tool %s too; rename one", p.Path, tools[name].Path, name))
		default:
			tools[name] = p
		}
	}
	return tools, engine.Locate("mcprpc", errs...)
}

// obstacle returns why p can't be a tool, or "". JSON Schema describes every kind of type but a file.
func obstacle(p *engine.Procedure) string {
	switch p.Shape {
	case engine.ShapeStream:
		return "streams, and a tool has one result"
	case engine.ShapeFile:
		return "returns a file, and a tool returns JSON"
	case engine.ShapeValue:
	}
	if p.Uploads {
		return "takes files, and a tool takes JSON"
	}
	return ""
}

// reportUnknownTools lets the engine count and log a call to a tool that doesn't exist. The SDK answers it.
func (h *handler) reportUnknownTools(next mcp.MethodHandler) mcp.MethodHandler {
	return func(ctx context.Context, method string, request mcp.Request) (mcp.Result, error) {
		call, isCall := request.(*mcp.CallToolRequest)
		if isCall && call.Params != nil && h.tools[call.Params.Name] == nil {
			x := exchangeOf(ctx)
			h.engine.Unknown(x.ctx, &x.request, call.Params.Name)
		}
		return next(ctx, method, request)
	}
}

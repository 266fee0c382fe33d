package mcprpc

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// callTool is the SDK's handler for every tool. Whatever the call does, the answer is a result that a model can read.
func (h *handler) callTool(ctx context.Context, call *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
	x := exchangeOf(ctx)
	p := h.tools[call.Params.Name]
	if failure := h.setInput(&x.request, p, call.Params.Arguments); failure != nil {
		return toolError(failure), nil
	}

	// The call has a goroutine of its own, since the SDK would never answer if a handler ended this one.
	reply := engine.Reply{Failure: p.Exited()}
	done := make(chan struct{})
	go func() {
		defer close(done)
		reply = h.engine.Call(x.ctx, p, &x.request, nil)
	}()
	<-done

	web.AddMeta(x.header, reply.Meta)
	if reply.Failure != nil {
		return toolError(withWrapperInPaths(p, reply.Failure)), nil
	}
	return toolResult(p, reply.Body), nil
}

// setInput gives a request for p its input and its idempotency key, from a tool's arguments.
func (h *handler) setInput(request *engine.Request, p *engine.Procedure, arguments []byte) *engine.Failure {
	if len(arguments) == 0 || string(arguments) == "null" {
		arguments = []byte("{}")
	}
	var key []byte
	misspelled := false
	err := schema.Members(arguments, h.engine.MaxDepth, func(name, value []byte) {
		if schema.Fold(string(name)) != schema.Fold(keyArgument) || !p.Idempotent {
			return
		}
		key = value
		misspelled = misspelled || takesKey(p) && string(name) != keyArgument
	})
	if err != nil {
		return engine.Malformed(err)
	}
	if misspelled {
		// Ignored like any unknown member, it would let a repeat run again.
		return engine.Fail(procedure.BadRequest, "The key must be sent in an argument spelled %s", keyArgument)
	}
	text, isText := schema.UnquoteOptional(key)
	if !isText && takesKey(p) {
		return engine.Fail(procedure.BadRequest, "The argument %s must be a string", keyArgument)
	}
	if !isText {
		text = string(key) // the input's own field, such as a number
	}
	if text != "" {
		request.IdempotencyKey = text
	}

	if !services.Wrapped(p.In) {
		request.JSON = arguments
		return nil
	}
	if err := services.Unwrap(h.engine, request, arguments); err != nil {
		return engine.Malformed(err)
	}
	return nil
}

// toolResult returns a result both as structured content and as text, which is all that some clients show a model.
func toolResult(p *engine.Procedure, result []byte) *mcp.CallToolResult {
	if !hasResult(p) {
		return &mcp.CallToolResult{Content: text("Done.")}
	}
	if !isObject(p.Out) {
		result = slices.Concat([]byte(`{"`+services.Value+`":`), result, []byte("}"))
	}
	return &mcp.CallToolResult{Content: text(string(result)), StructuredContent: json.RawMessage(result)}
}

// toolError returns a failure as JSON text.
// It has no structured content, which clients would hold to the output schema.
func toolError(failure *engine.Failure) *mcp.CallToolResult {
	body := failure.AppendMembers([]byte("{"))
	if seconds := web.RetryAfter(failure); seconds > 0 {
		body = append(body, `,"retryAfterSeconds":`...)
		body = strconv.AppendInt(body, seconds, 10)
	}
	body = append(body, '}')
	return &mcp.CallToolResult{IsError: true, Content: text(string(body))}
}

// withWrapperInPaths starts the path of each fault with "value" where the input
// is wrapped in that, so that the paths lead through the arguments that the model sent.
func withWrapperInPaths(p *engine.Procedure, failure *engine.Failure) *engine.Failure {
	faults, hasFaults := failure.Err().Details.([]procedure.Fault)
	if !hasFaults || !services.Wrapped(p.In) {
		return failure
	}
	faults = slices.Clone(faults)
	for i := range faults {
		faults[i].Path = append([]any{services.Value}, faults[i].Path...)
	}
	shown := *failure
	shown.Details, _ = schema.Marshal(nil, faults) // the engine has encoded them once already
	return &shown
}

func text(content string) []mcp.Content { return []mcp.Content{&mcp.TextContent{Text: content}} }

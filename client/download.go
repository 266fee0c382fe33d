package client

import (
	"context"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// download runs a query whose result is a file, and fills in file once the reply's headers have come.
func (c *Client) download(ctx context.Context, call *call, file *procedure.File) error {
	bound, release := c.bind(ctx)
	err := c.do(bound, call, func(resp *http.Response) *Error {
		if !isDownload(resp) {
			return c.readRefusal(resp, "a file")
		}
		disposition, parameters, _ := mime.ParseMediaType(resp.Header.Get("Content-Disposition"))
		*file = procedure.File{
			Name:        core.BaseName(parameters["filename"]),
			ContentType: resp.Header.Get("Content-Type"),
			Size:        max(resp.ContentLength, 0),
			ETag:        strings.Trim(strings.TrimPrefix(resp.Header.Get("ETag"), "W/"), `"`),
			Inline:      disposition == "inline",
			Body:        &downloadBody{client: c, ctx: ctx, path: call.path, body: resp.Body, release: release},
		}
		return nil
	})
	if err != nil {
		release()
	}
	return err
}

// isDownload tells a file from a page that stands in the router's place, which has no Content-Disposition.
func isDownload(resp *http.Response) bool {
	return resp.StatusCode/100 == 2 && resp.Header.Get("Content-Disposition") != ""
}

// A downloadBody reads a file from the network. Its errors are those of any call.
type downloadBody struct {
	client  *Client
	ctx     context.Context
	path    string
	body    io.ReadCloser
	release context.CancelFunc
}

func (d *downloadBody) Read(p []byte) (int, error) {
	n, err := d.body.Read(p)
	if err == nil {
		return n, nil
	}
	if err == io.EOF {
		d.release()
		return n, err
	}
	if reason := d.client.interrupted(d.ctx); reason != nil {
		return n, reason
	}
	return n, d.client.brokeOff(err).at(d.path)
}

func (d *downloadBody) Close() error {
	defer d.release()
	return d.body.Close()
}

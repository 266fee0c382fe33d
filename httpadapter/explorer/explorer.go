// Package explorer serves a page on which to read a router's procedures and to call them.
//
// The page is embedded, and loads nothing from elsewhere. Its calls go from the browser to
// the endpoint like any client's, through all middleware. But it shows every procedure and
// type to whoever can load it, so in production leave it out or put it behind a sign-in.
package explorer

import (
	"embed"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/router"
)

//go:embed page
var page embed.FS

// Not mime.TypeByExtension: it asks the system, and browsers refuse a module that Windows calls text/plain.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
	".json": web.JSON,
}

// Trusted Types make the browser itself refuse to turn a string into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'; connect-src 'self'"

// New returns the page and its files. Mount it on a prefix that ends in a slash, such as
// "/explorer/"; there is no need to strip the prefix.
//
// The endpoint is where the browser finds httpadapter.New(app): a path such as "/api/rpc", or
// an http or https URL whose router lists the page's origin. New panics on anything else.
func New(app *router.Router, endpoint string) http.Handler {
	origins, ok := originsOf(endpoint)
	if !ok {
		panic(fmt.Sprintf(`explorer: the endpoint %q is neither a path, such as "/api/rpc", nor an http or https URL`, endpoint))
	}
	e := opaque.Open(app)
	return handler{
		policy:  policy + origins,
		catalog: sync.OnceValues(func() ([]byte, error) { return schema.Marshal(nil, newCatalog(e, endpoint)) }),
	}
}

// originsOf returns what connect-src needs, besides the page's own origin, to reach the endpoint.
func originsOf(endpoint string) (string, bool) {
	u, err := url.Parse(endpoint)
	switch {
	case err != nil:
		return "", false
	case u.Scheme == "" && u.Host == "":
		return "", strings.HasPrefix(u.Path, "/")
	case u.Scheme != "http" && u.Scheme != "https", u.Host == "":
		return "", false
	}
	origin := u.Scheme + "://" + u.Host
	return " " + origin + " ws" + strings.TrimPrefix(origin, "http"), true
}

type handler struct {
	policy  string
	catalog func() ([]byte, error)
}

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", h.policy)
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		web.WriteFailure(w, web.WrongMethod(w, r, "GET, HEAD"))
		return
	}

	var body []byte
	var err error
	_, name := path.Split(r.URL.Path)
	switch {
	case name == "catalog.json":
		if body, err = h.catalog(); err != nil {
			http.Error(w, "explorer: "+err.Error(), http.StatusInternalServerError)
			return
		}
	case name != "" && path.Ext(name) == "":
		// The page's links need the slash. A relative Location survives a proxy that strips a prefix.
		w.Header().Set("Location", "./"+url.PathEscape(name)+"/")
		w.WriteHeader(http.StatusTemporaryRedirect)
		return
	default:
		if name == "" {
			name = "index.html"
		}
		if body, err = page.ReadFile("page/" + name); err != nil {
			http.NotFound(w, r)
			return
		}
	}
	web.Write(w, http.StatusOK, contentTypes[path.Ext(name)], body)
}

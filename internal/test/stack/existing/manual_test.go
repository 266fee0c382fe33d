package existing_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/golang-jwt/jwt/v5"
	"github.com/labstack/echo/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var discard = slog.New(slog.DiscardHandler)

// bearer returns an Authorization for a member of acme, good for that long.
func bearer(t *testing.T, subject string, life time.Duration, permissions ...Permission) string {
	user := User{
		RegisteredClaims: jwt.RegisteredClaims{Subject: subject, ExpiresAt: jwt.NewNumericDate(time.Now().Add(life))},
		Tenants:          []string{"acme"},
		Permissions:      permissions,
	}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, user).SignedString(signingKey)
	require.NoError(t, err)
	return "Bearer " + token
}

func underChi(app *router.Router) http.Handler {
	mux := chi.NewRouter()
	mux.Handle("/api/rpc", httpadapter.New(app))
	return mux
}

func underGin(app *router.Router) http.Handler {
	gin.SetMode(gin.TestMode)
	mux := gin.New()
	mux.Any("/api/rpc", gin.WrapH(httpadapter.New(app)))
	return mux
}

func underEcho(app *router.Router) http.Handler {
	mux := echo.New()
	mux.Any("/api/rpc", echo.WrapHandler(httpadapter.New(app)))
	return mux
}

func TestTheShopWorksUnderEachMux(t *testing.T) {
	reader := bearer(t, "ada", time.Hour, "orders:read")
	callers := []struct{ authorization, tenant, want string }{
		{reader, "acme", "orders of acme"},
		{reader, "globex", "FORBIDDEN"},
		{bearer(t, "bob", time.Hour), "acme", "FORBIDDEN"},
		{"Bearer forged", "acme", "UNAUTHORIZED"},
	}
	muxes := map[string]func(*router.Router) http.Handler{"chi": underChi, "Gin": underGin, "Echo": underEcho}
	for name, under := range muxes {
		t.Run(name, func(t *testing.T) {
			app := newShop(discard)
			url := serve(t, app, under(app)) + "/api/rpc"
			browser := dial(t, url, nil)
			for _, c := range callers {
				header := http.Header{"Authorization": {c.authorization}, "X-Tenant": {c.tenant}}
				got, _ := get(t, url+"?path=orders.list", header)
				assert.Equal(t, c.want, got)

				own := map[string]any{"authorization": c.authorization, "headers": map[string]string{"X-Tenant": c.tenant}}
				assert.Equal(t, c.want, browser.subscribe("orders.watch", own))
			}
		})
	}
}

func TestATenantMayBeInTheURL(t *testing.T) {
	tenant := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		return out.Send(chi.URLParamFromCtx(ctx, "tenant"))
	}
	app := router.Must(router.Tree{"tenant": procedure.Subscription(procedure.New(), tenant)}, router.WithSlog(discard))
	mux := chi.NewRouter()
	mux.Handle("/t/{tenant}/rpc", httpadapter.New(app))
	url := serve(t, app, mux)

	acme := dial(t, url+"/t/acme/rpc", nil)
	globex := dial(t, url+"/t/globex/rpc", nil)
	assert.Equal(t, "acme", acme.subscribe("tenant", nil))
	assert.Equal(t, "globex", globex.subscribe("tenant", nil))
}

func TestEveryProcedureDeclaresAPermission(t *testing.T) {
	app := newShop(discard)
	for path := range app.Procedures() {
		if _, ok := router.MetaOf[Permission](app, path); !ok {
			t.Errorf("%s declares no permission", path)
		}
	}
}

func TestTheShopLogsToSlog(t *testing.T) {
	log := &testkit.Log{}
	app := newShop(slog.New(slog.NewTextHandler(log, nil)))
	_, err := router.Call[string](t.Context(), app, "orders.list", nil,
		router.WithHeader("Authorization", bearer(t, "ada", time.Hour, "orders:read")),
		router.WithHeader("X-Tenant", "acme"),
		router.WithHeader("X-Request-ID", "r1"))
	require.NoError(t, err)
	assert.Contains(t, log.String(), `level=INFO msg="listing orders" request_id=r1 path=orders.list tenant=acme`)
	assert.Regexp(
		t,
		`level=INFO msg=call request_id=r1 path=orders.list kind=query duration=\S+ code=OK subject=ada`,
		log.String(),
	)
}

func TestAWebhookRunsOnceForEachSignedEvent(t *testing.T) {
	paid := 0
	webhook := paymentWebhook(func(_ context.Context, payment Payment) (procedure.None, error) {
		paid += payment.Cents
		return procedure.None{}, nil
	})
	deliver := func(body, signature string) int {
		request := httptest.NewRequest(http.MethodPost, "/webhooks/payments", strings.NewReader(body))
		request.Header.Set("X-Signature", signature)
		reply := httptest.NewRecorder()
		webhook(reply, request)
		return reply.Code
	}
	const event = `{"eventId":"evt_1", "cents":500}`
	signature := signatureOf([]byte(event))
	assert.Equal(t, http.StatusOK, deliver(event, signature))
	assert.Equal(t, http.StatusOK, deliver(event, signature))
	assert.Equal(t, http.StatusBadRequest, deliver(`{"eventId":"evt_2", "cents":500}`, signature))
	assert.Equal(t, 500, paid)
}

func TestCachesAreToldOfTheTenant(t *testing.T) {
	reply := http.Header{}
	_, err := router.Call[string](t.Context(), newShop(discard), "orders.list", nil, router.WithResponseHeader(reply),
		router.WithHeader("Authorization", bearer(t, "ada", time.Hour, "orders:read")),
		router.WithHeader("X-Tenant", "acme"))
	require.NoError(t, err)
	assert.Equal(t, "X-Tenant", reply.Get("Vary"))
}

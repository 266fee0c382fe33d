package existing_test

// The service that the manual shows.

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

var (
	signingKey    = []byte("a key for the tests of this package")
	webhookSecret = []byte("a secret for the tests of this package")
)

type Permission string

type User struct {
	jwt.RegisteredClaims
	Tenants     []string
	Permissions []Permission
}

type userKey struct{}

// requireJWT is the middleware that the team already has.
func requireJWT(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var user User
		token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		key := func(*jwt.Token) (any, error) { return signingKey, nil }
		_, err := jwt.ParseWithClaims(
			token,
			&user,
			key,
			jwt.WithValidMethods([]string{"HS256"}),
			jwt.WithExpirationRequired(),
		)
		if err != nil {
			w.Header().Set("WWW-Authenticate", `Bearer realm="shop"`)
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userKey{}, user)))
	})
}

func currentUser(ctx context.Context) (User, procedure.Identity, error) {
	user, ok := ctx.Value(userKey{}).(User)
	if !ok {
		return User{}, procedure.Identity{}, procedure.Errorf(procedure.Unauthorized, "Sign in")
	}
	return user, procedure.Identity{Subject: user.Subject, Expires: user.ExpiresAt.Time}, nil
}

func permitted(ctx procedure.Context[User]) error {
	needed, declared := procedure.MetaOf[Permission](procedure.CallOf(ctx))
	if !declared || !slices.Contains(ctx.State.Permissions, needed) {
		return procedure.Errorf(procedure.Forbidden, "This needs the permission %q", needed)
	}
	return nil
}

type Tenant string

func findTenant(ctx procedure.Context[User]) (Tenant, error) {
	call := procedure.CallOf(ctx)
	_ = call.SetHeader("Vary", "X-Tenant") // for caches; it fails only on a socket, which has none
	tenant := call.Header().Get("X-Tenant")
	if !slices.Contains(ctx.State.Tenants, tenant) {
		return "", procedure.Errorf(procedure.Forbidden, "You are no member of %q", tenant)
	}
	return Tenant(tenant), nil
}

func listOrders(ctx procedure.Context[Tenant], _ procedure.None) (string, error) {
	procedure.CallOf(ctx).Logger().InfoContext(ctx, "listing orders", "tenant", ctx.State)
	return "orders of " + string(ctx.State), nil
}

func watchOrders(ctx procedure.Context[Tenant], _ procedure.None, out *procedure.Stream[string]) error {
	return out.Send("orders of " + string(ctx.State))
}

func newShop(logger *slog.Logger) *router.Router {
	checked := procedure.New().Use(middleware.HTTP(requireJWT))
	signedIn := procedure.Extend(checked, middleware.FromContext(currentUser))
	member := procedure.Extend(signedIn.Guard(permitted), findTenant)

	tree := router.Tree{"orders": router.Tree{
		"list":  procedure.Query(member, listOrders, procedure.WithMeta(Permission("orders:read"))),
		"watch": procedure.Subscription(member, watchOrders, procedure.WithMeta(Permission("orders:read"))),
	}}
	return router.Must(tree,
		router.WithSubscribeHeaders("X-Tenant"),
		router.WithSlog(logger),
		router.WithMiddleware(middleware.Log()),
	)
}

type Payment struct {
	EventID string `json:"eventId"`
	Cents   int    `json:"cents" validate:"min=1"`
}

func signatureOf(body []byte) string {
	mac := hmac.New(sha256.New, webhookSecret)
	mac.Write(body)
	return hex.EncodeToString(mac.Sum(nil))
}

func paymentWebhook(markPaid func(context.Context, Payment) (procedure.None, error)) http.HandlerFunc {
	hooks := router.Must(router.Tree{
		"paid": procedure.Mutation(procedure.New(), markPaid, procedure.WithIdempotency()),
	})
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err != nil || !hmac.Equal([]byte(r.Header.Get("X-Signature")), []byte(signatureOf(body))) {
			http.Error(w, "Bad signature", http.StatusBadRequest)
			return
		}
		var event Payment
		if err := json.Unmarshal(body, &event); err != nil {
			http.Error(w, "Bad event", http.StatusBadRequest)
			return
		}
		once := router.WithHeader("Idempotency-Key", event.EventID)
		if _, err := router.Call[procedure.None](r.Context(), hooks, "paid", event, once); err != nil {
			http.Error(w, "Not recorded", http.StatusInternalServerError)
		}
	}
}

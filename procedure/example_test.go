package procedure_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type Role string

func (Role) Values() []Role { return []Role{"member", "admin"} }

type NewUser struct {
	Name  string `json:"name" validate:"min=1,max=50"`
	Email string `json:"email" validate:"email"`
	Age   *int   `json:"age" validate:"min=0,max=150"`
	Role  Role   `json:"role" default:"member"`
}

type TakenField struct {
	Field string `json:"field"`
}

var ErrTaken = procedure.Errorf(procedure.Conflict, "Email is taken").WithDetails(TakenField{Field: "email"})

func createUser(_ context.Context, in NewUser) (string, error) {
	if in.Email == "taken@example.com" {
		return "", ErrTaken
	}
	return in.Name + " is a " + string(in.Role), nil
}

func ExampleMutation() {
	app := router.Must(router.Tree{
		"users": router.Tree{
			"create": procedure.Mutation(procedure.New(), createUser, procedure.WithErrors(ErrTaken)),
		},
	})

	for _, email := range []string{"ada@example.com", "taken@example.com", "nonsense"} {
		result, err := router.Call[string](
			context.Background(),
			app,
			"users.create",
			map[string]any{"name": "Ada", "email": email},
		)
		if failure, ok := errors.AsType[*procedure.Error](err); ok {
			fmt.Println(failure.Code, failure.Details)
			continue
		}
		fmt.Println(result)
	}
	// Output:
	// Ada is a member
	// CONFLICT {email}
	// VALIDATION_ERROR [{[email] must be a valid email address email}]
}

func ExampleSubscription() {
	count := func(_ context.Context, to int, out *procedure.Stream[int]) error {
		last, _ := strconv.Atoi(out.LastEventID())
		for n := last + 1; n <= to; n++ {
			if err := out.SendAt(strconv.Itoa(n), n); err != nil {
				return err
			}
		}
		return nil
	}
	app := router.Must(router.Tree{"count": procedure.Subscription(procedure.New(), count, procedure.WithPositions())})

	for n, err := range router.Subscribe[int](context.Background(), app, "count", 4, router.WithLastEventID("2")) {
		fmt.Println(n, err)
	}
	// Output:
	// 3 <nil>
	// 4 <nil>
}

type Tenant struct{ Name string }

func findTenant(ctx context.Context) (Tenant, error) {
	name := procedure.CallOf(ctx).Header().Get("X-Tenant")
	if name == "" {
		return Tenant{}, procedure.Errorf(procedure.BadRequest, "Send the header X-Tenant")
	}
	return Tenant{Name: name}, nil
}

func ExampleExtend() {
	inTenant := procedure.Extend(procedure.New(), findTenant)
	whoami := procedure.Query(inTenant, func(ctx procedure.Context[Tenant], _ procedure.None) (string, error) {
		return ctx.State.Name, nil
	})

	app := router.Must(router.Tree{"whoami": whoami})
	fmt.Println(router.Call[string](context.Background(), app, "whoami", nil, router.WithHeader("X-Tenant", "acme")))
	// Output: acme <nil>
}

func readOnly(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		if call.Kind() == procedure.KindMutation {
			return nil, procedure.Errorf(procedure.Unavailable, "Read-only during maintenance")
		}
		return next(ctx, call)
	}
}

func ExampleMiddleware() {
	app := router.Must(router.Tree{"create": procedure.Mutation(procedure.New().Use(readOnly), createUser)})
	_, err := router.Call[string](context.Background(), app, "create", nil)
	fmt.Println(err)
	// Output: UNAVAILABLE: Read-only during maintenance
}

func ExampleErrorf() {
	cause := errors.New("dial tcp 10.0.0.7:5432: connection refused")
	err := procedure.Errorf(procedure.Unavailable, "Can't load the order: %w", cause)
	fmt.Println(err.Message)
	fmt.Println(errors.Is(err, cause))
	// Output:
	// Can't load the order
	// true
}

func ExampleOptional() {
	type Patch struct {
		Nickname procedure.Optional[string] `json:"nickname" validate:"max=20"`
	}
	patch := func(_ context.Context, in Patch) (string, error) {
		switch {
		case !in.Nickname.Set:
			return "kept", nil
		case in.Nickname.Null:
			return "cleared", nil
		default:
			return "set to " + in.Nickname.Value, nil
		}
	}

	app := router.Must(router.Tree{"patch": procedure.Mutation(procedure.New(), patch)})
	for _, in := range []Patch{{}, {procedure.Null[string]()}, {procedure.Some("Ada")}} {
		fmt.Println(router.Call[string](context.Background(), app, "patch", in))
	}
	// Output:
	// kept <nil>
	// cleared <nil>
	// set to Ada <nil>
}

// A type with the method Values is an enum: other values are refused, and generated clients list these.
func Example_values() {
	promote := func(_ context.Context, to Role) (Role, error) { return to, nil }
	app := router.Must(router.Tree{"promote": procedure.Mutation(procedure.New(), promote)})

	role, err := router.Call[Role](context.Background(), app, "promote", "admin")
	fmt.Println(role, err)
	_, err = router.Call[Role](context.Background(), app, "promote", "emperor")
	fmt.Println(err)
	// Output:
	// admin <nil>
	// VALIDATION_ERROR: Input validation failed
}

func ExampleWithIdempotency() {
	balance := 0
	deposit := func(_ context.Context, amount int) (int, error) {
		balance += amount
		return balance, nil
	}
	app := router.Must(router.Tree{
		"deposit": procedure.Mutation(procedure.New(), deposit, procedure.WithIdempotency()),
	})

	key := router.WithHeader("Idempotency-Key", "3f2a")
	for _, amount := range []int{10, 10, 20} {
		fmt.Println(router.Call[int](context.Background(), app, "deposit", amount, key))
	}
	// Output:
	// 10 <nil>
	// 10 <nil>
	// 0 CONFLICT: This Idempotency-Key was already used with another input
}

func ExampleCall_AfterSuccess() {
	commit := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			defer fmt.Println("committed")
			return next(ctx, call)
		}
	}
	sendWelcome := func(_ context.Context, email string) { fmt.Println("welcome,", email) }

	signUp := func(ctx context.Context, email string) (procedure.None, error) {
		procedure.CallOf(ctx).AfterSuccess(func(ctx context.Context) { sendWelcome(ctx, email) })
		return procedure.None{}, nil
	}
	app := router.Must(router.Tree{"signUp": procedure.Mutation(procedure.New().Use(commit), signUp)})

	_, err := router.Call[procedure.None](context.Background(), app, "signUp", "ada@example.com")
	fmt.Println(err)
	// Output:
	// committed
	// welcome, ada@example.com
	// <nil>
}

func ExampleStreamingMutation() {
	ask := func(_ context.Context, prompt string, out *procedure.Stream[string]) error {
		for word := range strings.FieldsSeq("You said: " + prompt) {
			if err := out.Send(word); err != nil {
				return err
			}
		}
		return nil
	}
	app := router.Must(router.Tree{"ask": procedure.StreamingMutation(procedure.New(), ask)})

	for word, err := range router.Subscribe[string](context.Background(), app, "ask", "hello") {
		fmt.Println(word, err)
	}
	// Output:
	// You <nil>
	// said: <nil>
	// hello <nil>
}

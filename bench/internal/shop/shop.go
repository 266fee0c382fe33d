// Package shop holds the test server's users and orders for the peers.
// Its types carry the same rules twice: once for validator, and once for huma.
package shop

import (
	"fmt"
	"strconv"
	"time"
)

// A User is someone with an account.
type User struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Email     string    `json:"email"`
	Tags      []string  `json:"tags"`
	CreatedAt time.Time `json:"createdAt"`
}

// Users holds users 1 to 1,000.
var Users = func() (all []User) {
	created := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for n := 1; n <= 1000; n++ {
		all = append(all, User{strconv.Itoa(n), fmt.Sprint("User ", n), fmt.Sprintf("user%d@example.com", n), []string{}, created})
	}
	return all
}()

// Find returns the position in Users of the user with that id.
func Find(id string) (int, bool) {
	n, _ := strconv.Atoi(id)
	return n - 1, n >= 1 && n <= len(Users) && Users[n-1].ID == id
}

// An Order is what a customer buys.
type Order struct {
	Customer struct {
		Email string `json:"email" validate:"email" format:"email"`
	} `json:"customer"`
	Items []Item `json:"items" validate:"min=1,max=10000,dive" minItems:"1" maxItems:"10000"`
	Note  string `json:"note,omitempty"`
}

// An Item is one line of an order.
type Item struct {
	SKU      string  `json:"sku" validate:"min=1" minLength:"1"`
	Quantity int     `json:"quantity" validate:"min=1" minimum:"1"`
	Price    float64 `json:"price" validate:"min=0" minimum:"0"`
}

// A Receipt sums up an order.
type Receipt struct {
	Count int     `json:"count"`
	Total float64 `json:"total"`
}

// Place adds up the order.
func (o *Order) Place() Receipt {
	total := 0.0
	for _, item := range o.Items {
		total += float64(item.Quantity) * item.Price
	}
	return Receipt{len(o.Items), total}
}

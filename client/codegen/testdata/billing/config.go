// Package billing has a type of the same name as one in package mail.
package billing

// Config says how to bill.
type Config struct {
	Currency string `json:"currency"`
}

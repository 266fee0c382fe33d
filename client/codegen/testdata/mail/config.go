// Package mail has a type of the same name as one in package billing.
package mail

// Config says how to send mail.
type Config struct {
	Port int `json:"port"`
}

package api

import "github.com/treerpc/treerpc/wiretype"

// Payment is a way to pay.
type Payment interface{ isPayment() }

// Card is a payment by card.
type Card struct {
	Last4 string `json:"last4" validate:"len=4"`
}

// Bank is a payment by transfer.
type Bank struct {
	IBAN string `json:"iban"`
}

func (Card) isPayment() {}
func (Bank) isPayment() {}

// Checkout holds a union.
type Checkout struct {
	Payment Payment `json:"payment"`
}

func init() {
	wiretype.Union[Payment]("type", wiretype.Case[Card]("card"), wiretype.Case[Bank]("bank"))
}

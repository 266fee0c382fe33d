package api

import "context"

// Order is what a customer buys.
type Order struct {
	Customer Customer `json:"customer" volex:"1"`
	Items    []Item   `json:"items" validate:"min=1,max=10000" volex:"2"`
	Note     string   `json:"note,omitempty" volex:"3"`
}

// Customer is who places an order.
type Customer struct {
	Email string `json:"email" validate:"email" volex:"1"`
}

// Item is one line of an order.
type Item struct {
	SKU      string  `json:"sku" validate:"min=1" volex:"1"`
	Quantity int     `json:"quantity" validate:"min=1" volex:"2"`
	Price    float64 `json:"price" validate:"min=0" volex:"3"`
}

// Receipt sums up an order.
type Receipt struct {
	Count int     `json:"count" volex:"1"`
	Total float64 `json:"total" volex:"2"`
}

// placeOrder adds up an order.
func placeOrder(_ context.Context, in Order) (Receipt, error) {
	receipt := Receipt{Count: len(in.Items)}
	for _, item := range in.Items {
		receipt.Total += float64(item.Quantity) * item.Price
	}
	return receipt, nil
}

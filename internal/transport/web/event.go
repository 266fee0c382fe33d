package web

// EventStream is the content type of server-sent events.
const EventStream = "text/event-stream"

// An Event is a server-sent event. No part of it may hold a line break.
type Event struct {
	Name  string // left out if empty
	Data  []byte
	ID    string
	HasID bool // write the id line even if ID is empty
}

// Append appends the event as it goes on the wire.
func (e Event) Append(dst []byte) []byte {
	if e.Name != "" {
		dst = append(dst, "event: "...)
		dst = append(dst, e.Name...)
		dst = append(dst, '\n')
	}
	dst = append(dst, "data:"...)
	if len(e.Data) > 0 {
		dst = append(dst, ' ')
		dst = append(dst, e.Data...)
	}
	if e.ID != "" || e.HasID {
		dst = append(dst, "\nid: "...)
		dst = append(dst, e.ID...)
	}
	return append(dst, "\n\n"...)
}

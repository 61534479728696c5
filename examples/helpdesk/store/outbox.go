package store

import (
	"context"
	"encoding/json"
	"time"

	"github.com/granary-go/granary/examples/helpdesk/desk"
)

// A Message is an event in the outbox table. It is committed with the change that
// raised it, or not at all. Nothing here delivers it: see examples/outbox.
type Message struct {
	ID          int64
	Tenant      string
	Topic       string
	AggregateID int64
	Payload     json.RawMessage
	CreatedAt   time.Time
}

func (s *Store) recordCustomerEvents(ctx context.Context, c *desk.Customer, events []desk.Event) error {
	return s.record(ctx, c.Tenant(), c.ID(), events)
}

func (s *Store) recordTicketEvents(ctx context.Context, t *desk.Ticket, events []desk.Event) error {
	return s.record(ctx, t.Tenant(), t.ID(), events)
}

// record joins the transaction of the save that called it, which ctx carries.
func (s *Store) record(ctx context.Context, tenant string, aggregateID int64, events []desk.Event) error {
	var messages []*Message
	for _, event := range events {
		payload, err := json.Marshal(event)
		if err != nil {
			return err
		}
		messages = append(messages, &Message{
			Tenant:      tenant,
			Topic:       event.Topic(),
			AggregateID: aggregateID,
			Payload:     payload,
		})
	}
	return s.Outbox.SaveAll(ctx, messages)
}

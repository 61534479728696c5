package store_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/desk"
	"github.com/granary-go/granary/examples/helpdesk/store"
	"github.com/granary-go/granary/examples/helpdesk/store/storetest"
)

func TestEachEventIsRecordedOnce(t *testing.T) {
	storetest.OnEachEngine(t, func(t *testing.T, database store.Database) {
		s := storetest.Open(t, database, time.Now)
		ctx := granary.ForTenant(t.Context(), "mill")
		customer := newCustomer(t)
		must(t, s.Customers.Add(ctx, customer))
		ticket, err := desk.OpenTicket(customer, "Damp flour", "Help", time.Now())
		must(t, err)
		must(t, s.Tickets.Add(ctx, ticket))

		must(t, ticket.AddNote("warehouse", "The roof leaks", time.Now()))
		must(t, ticket.Reply("support", "Sorry", time.Now()))
		must(t, ticket.MoveTo(desk.Closed, "support", time.Now()))
		must(t, s.Tickets.Save(ctx, ticket))
		must(t, s.Tickets.Save(ctx, ticket))

		expectOutbox(t, ctx, s,
			"customer.registered 1 map[email:bakery@example.com]",
			"ticket.opened 1 map[customer_id:1 subject:Damp flour]",
			"ticket.replied 1 map[author:support]",
			"ticket.moved 1 map[status:closed]",
		)
	})
}

func TestARollbackRecordsNoEvent(t *testing.T) {
	storetest.OnEachEngine(t, func(t *testing.T, database store.Database) {
		s := storetest.Open(t, database, time.Now)
		ctx := granary.ForTenant(t.Context(), "mill")
		givenUp := errors.New("given up")
		err := s.DB.Transact(ctx, func(ctx context.Context) error {
			must(t, s.Customers.Add(ctx, newCustomer(t)))
			expectOutbox(t, ctx, s, "customer.registered 1 map[email:bakery@example.com]")
			return givenUp
		})
		if !errors.Is(err, givenUp) {
			t.Fatalf("got %v, want %v", err, givenUp)
		}
		expectOutbox(t, ctx, s)
	})
}

func TestNoChangeIsStoredWithoutItsEvent(t *testing.T) {
	storetest.OnEachEngine(t, func(t *testing.T, database store.Database) {
		s := storetest.Open(t, database, time.Now)
		ctx := granary.ForTenant(t.Context(), "mill")
		_, err := s.DB.Exec(ctx, "DROP TABLE outbox")
		must(t, err)

		err = s.Customers.Add(ctx, newCustomer(t))
		if !errors.Is(err, granary.ErrSchema) {
			t.Fatalf("got %v, want ErrSchema", err)
		}
		stored, err := s.Customers.Query().Exists(ctx)
		must(t, err)
		if stored {
			t.Error("the customer was stored")
		}
	})
}

func newCustomer(t *testing.T) *desk.Customer {
	t.Helper()
	customer, err := desk.NewCustomer("Corner Bakery", "bakery@example.com")
	must(t, err)
	return customer
}

// expectOutbox checks each message's topic, aggregate and payload, in order.
func expectOutbox(t *testing.T, ctx context.Context, s *store.Store, want ...string) {
	t.Helper()
	messages, err := s.Outbox.Query().All(ctx)
	must(t, err)
	var got []string
	for _, m := range messages {
		var payload map[string]any // decoded, since each engine spells JSON in its own way
		must(t, json.Unmarshal(m.Payload, &payload))
		got = append(got, fmt.Sprintf("%s %d %v", m.Topic, m.AggregateID, payload))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the outbox (-want +got):\n%s", diff)
	}
}

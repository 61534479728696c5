package main

import (
	"context"
	"errors"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/desk"
	"github.com/granary-go/granary/examples/helpdesk/store"
)

// A sample is a customer, and the subjects of their tickets.
type sample struct {
	tenant   string
	name     string
	email    string
	subjects []string
}

var samples = []sample{
	{"mill", "Corner Bakery", "bakery@example.com", []string{"Flour arrived damp", "Invoice sent twice"}},
	{"mill", "Harbour Cafe", "cafe@example.com", []string{"Oats are missing"}},
	{"orchard", "Corner Bakery", "bakery@example.com", []string{"Apples are bruised"}},
}

// addSampleData adds all the samples or none, and none if any tenant has a customer.
func addSampleData(ctx context.Context, st *store.Store, now time.Time) error {
	return st.DB.Transact(ctx, func(ctx context.Context) error {
		inUse, err := st.Customers.Query().Exists(granary.AllTenants(ctx))
		if err != nil {
			return err
		}
		if inUse {
			return nil
		}
		for _, s := range samples {
			if err := s.add(granary.ForTenant(ctx, s.tenant), st, now); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s sample) add(ctx context.Context, st *store.Store, now time.Time) error {
	customer, err := desk.NewCustomer(s.name, s.email)
	if err != nil {
		return err
	}
	if err := st.Customers.Add(ctx, customer); err != nil {
		return err
	}
	for _, subject := range s.subjects {
		ticket, err := desk.OpenTicket(customer, subject, "Could you look into this?", now)
		if err != nil {
			return err
		}
		err = errors.Join(
			ticket.AddNote("warehouse", "Checking our records.", now),
			ticket.Reply("support", "Which order was it?", now),
			ticket.MoveTo(desk.Pending, "support", now),
		)
		if err != nil {
			return err
		}
		if err := st.Tickets.Add(ctx, ticket); err != nil {
			return err
		}
	}
	return nil
}

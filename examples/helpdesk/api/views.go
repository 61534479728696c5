package api

import (
	"context"
	"fmt"
	"time"

	"github.com/granary-go/granary/examples/helpdesk/desk"
)

type customerView struct {
	ID        int64     `json:"id"`
	Version   int64     `json:"version"`
	Name      string    `json:"name"`
	Email     string    `json:"email"`
	CreatedAt time.Time `json:"created_at"`
}

type ticketView struct {
	ID           int64       `json:"id"`
	Subject      string      `json:"subject"`
	Status       desk.Status `json:"status"`
	CustomerID   int64       `json:"customer_id"`
	CustomerName string      `json:"customer_name"`
	CreatedAt    time.Time   `json:"created_at"`
	UpdatedAt    time.Time   `json:"updated_at"`
	Timeline     []entryView `json:"timeline,omitempty"`
}

type entryView struct {
	Kind   string      `json:"kind"`
	At     time.Time   `json:"at"`
	Author string      `json:"author"`
	Body   string      `json:"body,omitempty"`
	From   desk.Status `json:"from,omitempty"`
	To     desk.Status `json:"to,omitempty"`
}

func viewCustomer(c *desk.Customer) customerView {
	return customerView{
		ID:        c.ID(),
		Version:   c.Version(),
		Name:      c.Name(),
		Email:     c.Email(),
		CreatedAt: c.CreatedAt(),
	}
}

// viewTicket leaves out the timeline.
func viewTicket(ctx context.Context, t *desk.Ticket) (ticketView, error) {
	customer, err := t.Customer(ctx)
	if err != nil {
		return ticketView{}, err
	}
	return ticketView{
		ID:           t.ID(),
		Subject:      t.Subject(),
		Status:       t.Status(),
		CustomerID:   customer.ID(),
		CustomerName: customer.Name(),
		CreatedAt:    t.CreatedAt(),
		UpdatedAt:    t.UpdatedAt(),
	}, nil
}

func viewWholeTicket(ctx context.Context, t *desk.Ticket) (ticketView, error) {
	view, err := viewTicket(ctx, t)
	if err != nil {
		return ticketView{}, err
	}
	entries, err := t.Timeline(ctx)
	if err != nil {
		return ticketView{}, err
	}
	view.Timeline = make([]entryView, len(entries))
	for i, entry := range entries {
		view.Timeline[i], err = viewEntry(entry)
		if err != nil {
			return ticketView{}, err
		}
	}
	return view, nil
}

func viewEntry(entry desk.Entry) (entryView, error) {
	switch e := entry.(type) {
	case desk.Reply:
		return entryView{Kind: "reply", At: e.At, Author: e.Author, Body: e.Body}, nil
	case desk.Note:
		return entryView{Kind: "note", At: e.At, Author: e.Author, Body: e.Body}, nil
	case desk.StatusChange:
		return entryView{Kind: "status_change", At: e.At, Author: e.Author, From: e.OldStatus, To: e.NewStatus}, nil
	}
	return entryView{}, fmt.Errorf("no view for an entry of type %T", entry)
}

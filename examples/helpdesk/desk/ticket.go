package desk

import (
	"context"
	"slices"
	"time"

	"github.com/granary-go/granary/lazy"
)

// A Ticket is a customer's request, with all that has happened on it.
type Ticket struct {
	id        int64
	tenant    string
	version   int64
	customer  lazy.Ref[Customer, int64]
	subject   string
	status    Status
	timeline  lazy.List[Entry] // lazy, so that neither a list of tickets nor a new entry reads it
	createdAt time.Time
	updatedAt time.Time
	events    []Event
}

// OpenTicket returns a ticket whose first entry is the message of a stored customer.
func OpenTicket(customer *Customer, subject, body string, now time.Time) (*Ticket, error) {
	if err := checkText("subject", subject, maxLine); err != nil {
		return nil, err
	}
	if err := checkText("body", body, maxBody); err != nil {
		return nil, err
	}
	return &Ticket{
		customer: lazy.RefOf(customer.id, customer),
		subject:  subject,
		status:   Open,
		timeline: lazy.ListOf[Entry](Reply{At: now, Author: customer.email, Body: body}),
		events:   []Event{TicketOpened{CustomerID: customer.id, Subject: subject}},
	}, nil
}

// Reply adds a message to a ticket that is not closed.
func (t *Ticket) Reply(author, body string, now time.Time) error {
	if err := checkMessage(author, body); err != nil {
		return err
	}
	if t.status == Closed {
		return RuleError("a closed ticket takes no replies; open it again first")
	}
	t.timeline.Append(Reply{At: now, Author: author, Body: body})
	t.events = append(t.events, TicketReplied{Author: author})
	return nil
}

// AddNote adds a message for the staff, in any status. It raises no event.
func (t *Ticket) AddNote(author, body string, now time.Time) error {
	if err := checkMessage(author, body); err != nil {
		return err
	}
	t.timeline.Append(Note{At: now, Author: author, Body: body})
	return nil
}

// MoveTo changes the status. It does nothing if the ticket has that status already.
func (t *Ticket) MoveTo(status Status, author string, now time.Time) error {
	if err := status.Check(); err != nil {
		return err
	}
	if err := checkText("author", author, maxLine); err != nil {
		return err
	}
	if status == t.status {
		return nil
	}
	t.timeline.Append(StatusChange{At: now, Author: author, OldStatus: t.status, NewStatus: status})
	t.events = append(t.events, TicketMoved{Status: status})
	t.status = status
	return nil
}

// Timeline returns a copy of the entries, oldest first. It loads them if need be.
func (t *Ticket) Timeline(ctx context.Context) ([]Entry, error) {
	entries, err := t.timeline.Get(ctx)
	return slices.Clone(entries), err
}

// Customer returns who opened the ticket. It loads them if need be.
func (t *Ticket) Customer(ctx context.Context) (*Customer, error) { return t.customer.Get(ctx) }

// ID is zero until the ticket is stored.
func (t *Ticket) ID() int64 { return t.id }

// Tenant is the organisation whose ticket this is.
func (t *Ticket) Tenant() string { return t.tenant }

// Subject says in a line what the ticket is about.
func (t *Ticket) Subject() string { return t.subject }

// Status says whose turn it is.
func (t *Ticket) Status() Status { return t.status }

// CreatedAt is when the ticket was first stored.
func (t *Ticket) CreatedAt() time.Time { return t.createdAt }

// UpdatedAt is when the ticket or its timeline last changed.
func (t *Ticket) UpdatedAt() time.Time { return t.updatedAt }

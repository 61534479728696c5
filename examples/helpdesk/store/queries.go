package store

import (
	"context"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/desk"
)

var (
	customerName = granary.Field[desk.Customer, string]("name")

	ticketID       = granary.Field[desk.Ticket, int64]("id")
	ticketCustomer = granary.Field[desk.Ticket, int64]("customer")
	ticketSubject  = granary.Field[desk.Ticket, string]("subject")
	ticketStatus   = granary.Field[desk.Ticket, desk.Status]("status")
	ticketUpdated  = granary.Field[desk.Ticket, time.Time]("updatedAt")
	replyAuthor    = granary.Field[desk.Reply, string]("Author")
)

// FindCustomers selects the customers whose name contains a text, in the order of their names.
// The empty text selects all.
func (s *Store) FindCustomers(name string) granary.Query[desk.Customer] {
	q := s.Customers.Query().OrderBy(customerName.Asc())
	if name != "" {
		q = q.Where(customerName.ContainsFold(name))
	}
	return q
}

// A TicketFilter selects the tickets that meet all of its fields that are not zero.
type TicketFilter struct {
	Status     desk.Status
	CustomerID int64
	Subject    string // a part of it, in any case
	RepliedBy  string // the author of a reply; notes do not count
}

// FindTickets selects tickets with their customers, the most recently changed first.
// To ask one for its timeline is an error.
func (s *Store) FindTickets(filter TicketFilter) granary.Query[desk.Ticket] {
	q := s.Tickets.Query().
		OrderBy(ticketUpdated.Desc(), ticketID.Desc()).
		With(granary.Fetch("customer"), granary.Strict())
	if filter.Status != "" {
		q = q.Where(ticketStatus.Eq(filter.Status))
	}
	if filter.CustomerID != 0 {
		q = q.Where(ticketCustomer.Eq(filter.CustomerID))
	}
	if filter.Subject != "" {
		q = q.Where(ticketSubject.ContainsFold(filter.Subject))
	}
	if filter.RepliedBy != "" {
		q = q.Where(granary.Has[desk.Ticket]("timeline", replyAuthor.Eq(filter.RepliedBy)))
	}
	return q
}

// WholeTicket returns a ticket with its customer and its timeline.
func (s *Store) WholeTicket(ctx context.Context, id int64) (*desk.Ticket, error) {
	return s.Tickets.With(granary.Fetch("customer", "timeline")).Get(ctx, id)
}

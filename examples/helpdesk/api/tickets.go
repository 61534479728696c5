package api

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/desk"
	"github.com/granary-go/granary/examples/helpdesk/store"
)

func (s *service) openTicket(r *http.Request) (any, error) {
	var input struct {
		CustomerID int64  `json:"customer_id"`
		Subject    string `json:"subject"`
		Body       string `json:"body"`
	}
	if err := readBody(r, &input); err != nil {
		return nil, err
	}
	// The foreign key would accept another tenant's customer. This read does not find one.
	customer, err := s.store.Customers.Get(r.Context(), input.CustomerID)
	if errors.Is(err, granary.ErrNotFound) {
		return nil, desk.RuleError("customer_id must be the id of a customer")
	}
	if err != nil {
		return nil, err
	}
	ticket, err := desk.OpenTicket(customer, input.Subject, input.Body, s.now())
	if err != nil {
		return nil, err
	}
	if err := s.store.Tickets.Add(r.Context(), ticket); err != nil {
		return nil, err
	}
	return viewTicket(r.Context(), ticket)
}

func (s *service) listTickets(r *http.Request) (any, error) {
	params, err := readQuery(r, "status", "customer_id", "subject", "replied_by", "limit", "cursor")
	if err != nil {
		return nil, err
	}
	filter, err := ticketFilter(params)
	if err != nil {
		return nil, err
	}
	page, err := readPage(r.Context(), s.store.FindTickets(filter), params)
	if err != nil {
		return nil, err
	}
	items := make([]ticketView, len(page.Items))
	for i, ticket := range page.Items {
		items[i], err = viewTicket(r.Context(), ticket)
		if err != nil {
			return nil, err
		}
	}
	return pageView[ticketView]{Items: items, Prev: page.Prev, Next: page.Next}, nil
}

func ticketFilter(params url.Values) (store.TicketFilter, error) {
	filter := store.TicketFilter{
		Status:    desk.Status(params.Get("status")),
		Subject:   params.Get("subject"),
		RepliedBy: params.Get("replied_by"),
	}
	if filter.Status != "" {
		if err := filter.Status.Check(); err != nil {
			return filter, badRequest("%v", err)
		}
	}
	customer := params.Get("customer_id")
	if customer == "" {
		return filter, nil
	}
	var err error
	filter.CustomerID, err = parseID("customer_id", customer)
	return filter, err
}

func (s *service) getTicket(r *http.Request) (any, error) {
	id, err := pathID(r)
	if err != nil {
		return nil, err
	}
	ticket, err := s.store.WholeTicket(r.Context(), id)
	if err != nil {
		return nil, err
	}
	return viewWholeTicket(r.Context(), ticket)
}

type messageInput struct {
	Author string `json:"author"`
	Body   string `json:"body"`
}

func (s *service) addReply(r *http.Request) (any, error) {
	var input messageInput
	if err := readBody(r, &input); err != nil {
		return nil, err
	}
	return nil, s.changeTicket(r, func(t *desk.Ticket) error {
		return t.Reply(input.Author, input.Body, s.now())
	})
}

func (s *service) addNote(r *http.Request) (any, error) {
	var input messageInput
	if err := readBody(r, &input); err != nil {
		return nil, err
	}
	return nil, s.changeTicket(r, func(t *desk.Ticket) error {
		return t.AddNote(input.Author, input.Body, s.now())
	})
}

func (s *service) moveTicket(r *http.Request) (any, error) {
	var input struct {
		Author string      `json:"author"`
		Status desk.Status `json:"status"`
	}
	if err := readBody(r, &input); err != nil {
		return nil, err
	}
	return nil, s.changeTicket(r, func(t *desk.Ticket) error {
		return t.MoveTo(input.Status, input.Author, s.now())
	})
}

// changeTicket loads, changes and saves the ticket that the path names. If another
// request comes first, change runs again on the newer ticket, so both take effect.
func (s *service) changeTicket(r *http.Request, change func(*desk.Ticket) error) error {
	id, err := pathID(r)
	if err != nil {
		return err
	}
	return s.store.Tickets.Update(r.Context(), id, func(_ context.Context, t *desk.Ticket) error {
		return change(t)
	})
}

func (s *service) deleteTicket(r *http.Request) (any, error) {
	id, err := pathID(r)
	if err != nil {
		return nil, err
	}
	return nil, s.store.Tickets.DeleteByID(r.Context(), id)
}

func (s *service) restoreTicket(r *http.Request) (any, error) {
	id, err := pathID(r)
	if err != nil {
		return nil, err
	}
	return nil, s.store.Tickets.Restore(r.Context(), id)
}

package desk

// An Event is something that other systems may want to hear of. It does not name its
// aggregate, which may have no id yet: the outbox adds that.
type Event interface {
	Topic() string
}

// CustomerRegistered is raised by [NewCustomer].
type CustomerRegistered struct {
	Email string `json:"email"`
}

// TicketOpened is raised by [OpenTicket].
type TicketOpened struct {
	CustomerID int64  `json:"customer_id"`
	Subject    string `json:"subject"`
}

// TicketReplied is raised by [Ticket.Reply].
type TicketReplied struct {
	Author string `json:"author"`
}

// TicketMoved is raised by [Ticket.MoveTo].
type TicketMoved struct {
	Status Status `json:"status"`
}

// Topic implements [Event].
func (CustomerRegistered) Topic() string { return "customer.registered" }

// Topic implements [Event].
func (TicketOpened) Topic() string { return "ticket.opened" }

// Topic implements [Event].
func (TicketReplied) Topic() string { return "ticket.replied" }

// Topic implements [Event].
func (TicketMoved) Topic() string { return "ticket.moved" }

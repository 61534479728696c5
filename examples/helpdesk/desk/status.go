package desk

// A Status says whose turn it is on a ticket.
type Status string

// The statuses of a ticket.
const (
	Open    Status = "open"    // the desk's turn
	Pending Status = "pending" // the customer's turn
	Closed  Status = "closed"  // nobody's
)

// Check refuses what is not one of the statuses.
func (s Status) Check() error {
	switch s {
	case Open, Pending, Closed:
		return nil
	}
	return RuleError("status must be open, pending or closed")
}

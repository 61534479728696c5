package desk

import "time"

// An Entry is one thing that happened on a ticket: a [Reply], a [Note] or a [StatusChange].
type Entry interface{ isEntry() }

// A Reply is a message between the desk and the customer.
type Reply struct {
	At     time.Time
	Author string
	Body   string
}

// A Note is a message among the desk's staff.
type Note struct {
	At     time.Time
	Author string
	Body   string
}

// A StatusChange records who moved the ticket, and how.
type StatusChange struct {
	At        time.Time
	Author    string
	OldStatus Status
	NewStatus Status
}

func (Reply) isEntry()        {}
func (Note) isEntry()         {}
func (StatusChange) isEntry() {}

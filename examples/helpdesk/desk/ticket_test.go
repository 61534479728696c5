package desk

import (
	"slices"
	"testing"
	"time"
)

// The rules need no database: lazy parts that were made in memory are loaded already.
func TestClosingTwiceIsRecordedOnce(t *testing.T) {
	now := time.Now()
	ticket, err := OpenTicket(&Customer{id: 7, email: "bakery@example.com"}, "Damp flour", "Help", now)
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if err := ticket.MoveTo(Closed, "support", now); err != nil {
			t.Fatal(err)
		}
	}

	wantEvents := []Event{TicketOpened{CustomerID: 7, Subject: "Damp flour"}, TicketMoved{Status: Closed}}
	if !slices.Equal(ticket.events, wantEvents) {
		t.Errorf("events: got %v, want %v", ticket.events, wantEvents)
	}
	timeline, err := ticket.Timeline(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	wantTimeline := []Entry{
		Reply{At: now, Author: "bakery@example.com", Body: "Help"},
		StatusChange{At: now, Author: "support", OldStatus: Open, NewStatus: Closed},
	}
	if !slices.Equal(timeline, wantTimeline) {
		t.Errorf("timeline: got %v, want %v", timeline, wantTimeline)
	}
}

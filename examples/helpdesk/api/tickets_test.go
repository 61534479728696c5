package api

import (
	"fmt"
	"sync"
	"testing"
	"time"
)

const message = `{"author": "support", "body": "On it"}`

func TestATicketKeepsItsTimeline(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		opened := c.clock.Now()
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")

		c.clock.Advance(time.Hour)
		later := c.clock.Now()
		c.expect(204, "POST "+ticket+"/notes", `{"author": "warehouse", "body": "The roof leaks"}`)
		c.expect(204, "POST "+ticket+"/replies", message)
		c.expect(204, "PUT "+ticket+"/status", `{"author": "support", "status": "closed"}`)

		c.clock.Advance(time.Hour)
		c.expectError(422, "a closed ticket takes no replies; open it again first", "POST "+ticket+"/replies", message)

		got := get[ticketView](c, ticket)
		equal(t, got.Status, "closed")
		equal(t, got.CustomerName, "bakery")
		equal(t, got.CreatedAt, opened)
		equal(t, got.UpdatedAt, later)
		equal(t, got.Timeline, []entryView{
			{Kind: "reply", At: opened, Author: "bakery@example.com", Body: "Help"},
			{Kind: "note", At: later, Author: "warehouse", Body: "The roof leaks"},
			{Kind: "reply", At: later, Author: "support", Body: "On it"},
			{Kind: "status_change", At: later, Author: "support", From: "open", To: "closed"},
		})
	})
}

func TestRepliesAtOnceAreAllKept(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		const replies = 8
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")
		var senders sync.WaitGroup
		for range replies {
			senders.Go(func() { equal(t, c.send("POST "+ticket+"/replies", message).Code, 204) })
		}
		senders.Wait()
		equal(t, len(get[ticketView](c, ticket).Timeline), 1+replies)
		equal(t, c.countMessages("ticket.replied"), replies)
	})
}

func TestADeletedTicketCanBeRestored(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")
		before := get[ticketView](c, ticket)

		c.expect(204, "DELETE "+ticket, "")
		c.expect(404, "GET "+ticket, "")
		c.expect(404, "POST "+ticket+"/replies", message)
		equal(t, c.listTickets("").Items, nil)

		c.expect(204, "POST "+ticket+"/restore", "")
		equal(t, get[ticketView](c, ticket), before)
	})
}

func TestTicketsAreFiltered(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		bakery := c.addCustomer("bakery")
		cafe := c.addCustomer("cafe")
		answered := c.openTicket(bakery, "Damp flour")
		noted := c.openTicket(bakery, "Late rye")
		closed := c.openTicket(cafe, "No flour")
		c.expect(204, "POST "+noted+"/notes", message)
		c.expect(204, "PUT "+closed+"/status", `{"author": "support", "status": "closed"}`)
		c.clock.Advance(time.Minute)
		c.expect(204, "POST "+answered+"/replies", message)

		equal(t, c.listTickets("").Items, []string{"Damp flour", "No flour", "Late rye"})
		equal(t, c.listTickets("status=closed").Items, []string{"No flour"})
		equal(t, c.listTickets("subject=FLOUR").Items, []string{"Damp flour", "No flour"})
		equal(t, c.listTickets("subject=flour&status=open").Items, []string{"Damp flour"})
		equal(t, c.listTickets(fmt.Sprint("customer_id=", cafe)).Items, []string{"No flour"})
		equal(t, c.listTickets("replied_by=support").Items, []string{"Damp flour"})
	})
}

func TestTicketsPageBothWays(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		customer := c.addCustomer("bakery")
		for _, subject := range []string{"a", "b", "c", "d", "e"} {
			c.openTicket(customer, subject)
		}

		first := c.listTickets("limit=2")
		second := c.listTickets("limit=2&cursor=" + first.Next)
		last := c.listTickets("limit=2&cursor=" + second.Next)
		equal(t, first.Items, []string{"e", "d"})
		equal(t, second.Items, []string{"c", "b"})
		equal(t, last.Items, []string{"a"})
		equal(t, first.Prev, "")
		equal(t, last.Next, "")

		equal(t, c.listTickets("limit=2&cursor="+last.Prev), second)
		equal(t, c.listTickets("limit=2&cursor="+second.Prev), first)
	})
}

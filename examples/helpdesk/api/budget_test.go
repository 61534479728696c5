package api

import (
	"context"
	"fmt"
	"testing"

	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

func TestAListOfTicketsDoesNotGrow(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		watchtest.DoesNotGrow(t, 2, 12, func(size int) func(context.Context) {
			tenant := c.as(fmt.Sprint("size-", size))
			for i := range size {
				tenant.openTicket(tenant.addCustomer(fmt.Sprint("customer", i)), "Damp flour")
			}
			// Opening the tickets has cached their customers, which would hide an N+1.
			c.emptyCache()
			return func(ctx context.Context) {
				equal(t, len(tenant.in(ctx).listTickets("").Items), size)
			}
		})
	})
}

func TestCachedCustomersCostNoSelect(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		c.openTicket(c.addCustomer("bakery"), "Damp flour")
		c.openTicket(c.addCustomer("cafe"), "Late rye")
		c.emptyCache()

		list := func(ctx context.Context) { c.in(ctx).listTickets("") }
		watchtest.Run(t, list, watchtest.Exactly(sqlwatch.Select, 2)) // the tickets, and their customers
		watchtest.Run(t, list, watchtest.Exactly(sqlwatch.Select, 1))
	})
}

func TestAWholeTicketIsOneSelect(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")
		watchtest.Run(t, func(ctx context.Context) {
			c.in(ctx).expect(200, "GET "+ticket, "")
		}, watchtest.Exactly(sqlwatch.Select, 1))
	})
}

func TestAReplyWritesOnlyWhatItAdds(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")
		watchtest.Run(t, func(ctx context.Context) {
			c.in(ctx).expect(204, "POST "+ticket+"/replies", message)
		},
			watchtest.AtMost(sqlwatch.Select, 2),  // the ticket, and the timeline's last position
			watchtest.Exactly(sqlwatch.Update, 1), // the ticket's version and stamp
			watchtest.Exactly(sqlwatch.Insert, 2), // the entry, and the event
			watchtest.Exactly(sqlwatch.Delete, 0),
		)
	})
}

func (c client) emptyCache() {
	c.t.Helper()
	if err := c.store.DB.Invalidate(c.ctx, "customer"); err != nil {
		c.t.Fatal(err)
	}
}

package api

import (
	"fmt"
	"testing"
)

func TestTenantsNeverSeeEachOther(t *testing.T) {
	onEachEngine(t, func(t *testing.T, mill client) {
		bakery := mill.addCustomer("bakery")
		customer := fmt.Sprint("/customers/", bakery)
		deleted := mill.openTicket(bakery, "Spam")
		mill.expect(204, "DELETE "+deleted, "")
		mill.openTicket(bakery, "Late rye")
		ticket := mill.openTicket(bakery, "Damp flour")
		cursor := mill.listTickets("limit=1").Next

		// These reads also put the customer in the cache, which must keep the tenants apart too.
		customerBefore := get[customerView](mill, customer)
		ticketBefore := get[ticketView](mill, ticket)

		orchard := mill.as("orchard")
		cafe := orchard.addCustomer("cafe")
		orchard.openTicket(cafe, "Bruised apples")
		for request, body := range map[string]string{
			"GET " + customer:              "",
			"PUT " + customer:              `{"version": 1, "name": "Taken", "email": "taken@example.com"}`,
			"GET " + ticket:                "",
			"POST " + ticket + "/replies":  message,
			"POST " + ticket + "/notes":    message,
			"PUT " + ticket + "/status":    `{"author": "support", "status": "closed"}`,
			"DELETE " + ticket:             "",
			"POST " + deleted + "/restore": "",
		} {
			orchard.expectError(404, "not found", request, body)
		}
		orchard.expectError(422, "customer_id must be the id of a customer",
			"POST /tickets", fmt.Sprintf(`{"customer_id": %d, "subject": "Hello", "body": "Help"}`, bakery))

		equal(t, customerIDs(get[pageView[customerView]](orchard, "/customers")), []int64{cafe})
		equal(t, orchard.listTickets("").Items, []string{"Bruised apples"})
		equal(t, orchard.listTickets("cursor="+cursor).Items, nil)
		equal(t, orchard.listTickets(fmt.Sprint("customer_id=", bakery)).Items, nil)
		equal(t, orchard.listTickets("replied_by=bakery@example.com").Items, nil)
		equal(t, orchard.countMessages("ticket.opened"), 1)

		equal(t, get[customerView](mill, customer), customerBefore)
		equal(t, get[ticketView](mill, ticket), ticketBefore)
		equal(t, mill.listTickets("").Items, []string{"Damp flour", "Late rye"})
	})
}

func TestARequestMustNameItsTenant(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, c client) {
		for _, tenant := range []string{"", "Mill", "mill ", "mill,orchard"} {
			c.as(tenant).expect(400, "GET /tickets", "")
		}
	})
}

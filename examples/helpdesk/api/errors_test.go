package api

import (
	"context"
	"strings"
	"testing"

	"github.com/granary-go/granary/examples/helpdesk/store/storetest"
)

func TestBadInputIsExplained(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")
		huge := `{"name": "` + strings.Repeat("x", maxBodyBytes) + `"}`
		long := `{"name": "` + strings.Repeat("x", 201) + `"}`
		for _, bad := range []struct {
			request string
			body    string
			status  int
			message string
		}{
			{"POST /customers", ``, 400, "the body must be one JSON object"},
			{"POST /customers", `[]`, 400, "the body must be one JSON object"},
			{"POST /customers", `{} {}`, 400, "the body must be one JSON object"},
			{"POST /customers", `{"name": 7}`, 400, "name has the wrong type"},
			{"POST /customers", `{"tenant": "orchard"}`, 400, `unknown field "tenant"`},
			{"POST /customers", huge, 413, "the body is larger than 131072 bytes"},
			{"POST /customers", long, 422, "name is longer than 200 characters"},
			{"POST /customers", `{"name": "Cafe", "email": "cafe"}`, 422, "email must be an address, such as name@example.com"},
			{"PUT /customers/1", `{"name": "Cafe"}`, 422, "version is required"},
			{"POST " + ticket + "/notes", `{"author": "support", "body": " "}`, 422, "body is required"},
			{"PUT " + ticket + "/status", `{"author": "support", "status": "lost"}`, 422, "status must be open, pending or closed"},
			{"GET /tickets/999", ``, 404, "not found"},
			{"GET /tickets/first", ``, 400, "the id must be a positive integer"},
			{"GET /tickets?customer_id=0", ``, 400, "customer_id must be a positive integer"},
			{"GET /tickets?status=lost", ``, 400, "status must be open, pending or closed"},
			{"GET /tickets?status=open&status=closed", ``, 400, "status is given more than once"},
			{"GET /tickets?subject=%ff", ``, 400, "subject is not UTF-8"},
			{"GET /tickets?subject=%", ``, 400, "the query string is malformed"},
			{"GET /tickets?limit=101", ``, 400, "limit must be from 1 to 100"},
			{"GET /tickets?cursor=nonsense", ``, 400, "the cursor or a filter is not valid for this list"},
			{"GET /customers?city=cafe", ``, 400, `unknown parameter "city"; use name, limit, cursor`},
		} {
			c.expectError(bad.status, bad.message, bad.request, bad.body)
		}
		equal(t, len(get[ticketView](c, ticket).Timeline), 1)
	})
}

// SQLite stores a NUL in text, so only a real server shows this.
func TestAValueThatTheDatabaseRefusesIsUnprocessable(t *testing.T) {
	c := newClient(t, storetest.Postgres(t))
	c.expectError(422, "the request has a value that the database cannot hold",
		"POST /customers", `{"name": "a\u0000b", "email": "cafe@example.com"}`)
}

func TestAnInternalErrorGoesOnlyToTheLog(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		if _, err := c.store.DB.Exec(t.Context(), "DROP TABLE outbox"); err != nil {
			t.Fatal(err)
		}
		c.expectError(500, "internal error", "POST /customers", `{"name": "Cafe", "email": "cafe@example.com"}`)
		if !strings.Contains(c.log.String(), "outbox") {
			t.Errorf("the log lacks the cause: %s", c.log)
		}
	})
}

func TestAnUnreadableRowIsAnInternalError(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		ticket := c.openTicket(c.addCustomer("bakery"), "Damp flour")
		if _, err := c.store.DB.Exec(t.Context(), "UPDATE ticket_entry SET kind = 'phone_call'"); err != nil {
			t.Fatal(err)
		}
		c.expectError(500, "internal error", "GET "+ticket, "")
	})
}

func TestARequestOutOfTimeIsUnavailable(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		ctx, cancel := context.WithTimeout(t.Context(), 0)
		defer cancel()
		c.in(ctx).expectError(503, "the request was not finished in time", "GET /tickets", "")
	})
}

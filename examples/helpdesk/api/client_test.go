package api

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/store"
	"github.com/granary-go/granary/examples/helpdesk/store/storetest"
)

// A client calls the handler as one tenant. No network is between them, so the
// handler sees the client's context, and a recording in it sees the handler's SQL.
type client struct {
	t       *testing.T
	ctx     context.Context
	tenant  string
	handler http.Handler
	store   *store.Store
	clock   *storetest.Clock
	log     *bytes.Buffer
}

// onEachEngine runs a test against an empty service, as the tenant "mill".
func onEachEngine(t *testing.T, test func(*testing.T, client)) {
	storetest.OnEachEngine(t, func(t *testing.T, database store.Database) {
		test(t, newClient(t, database))
	})
}

func newClient(t *testing.T, database store.Database) client {
	clock := &storetest.Clock{}
	log := &bytes.Buffer{}
	st := storetest.Open(t, database, clock.Now)
	handler := New(st, clock.Now, slog.New(slog.NewTextHandler(log, nil)))
	return client{t: t, ctx: t.Context(), tenant: "mill", handler: handler, store: st, clock: clock, log: log}
}

func (c client) as(tenant string) client {
	c.tenant = tenant
	return c
}

func (c client) in(ctx context.Context) client {
	c.ctx = ctx
	return c
}

// send takes a request such as "GET /tickets".
func (c client) send(request, body string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	r := httptest.NewRequestWithContext(c.ctx, method, target, strings.NewReader(body))
	r.Header.Set("X-Tenant", c.tenant)
	w := httptest.NewRecorder()
	c.handler.ServeHTTP(w, r)
	return w
}

// expect sends a request, checks the status, and returns the body.
func (c client) expect(status int, request, body string) []byte {
	c.t.Helper()
	w := c.send(request, body)
	if w.Code != status {
		c.t.Fatalf("%s: got %d %s, want %d\n%s", request, w.Code, w.Body, status, c.log)
	}
	return w.Body.Bytes()
}

func (c client) expectError(status int, message, request, body string) {
	c.t.Helper()
	got := decode[map[string]string](c.t, c.expect(status, request, body))
	equal(c.t, got, map[string]string{"error": message})
}

func (c client) addCustomer(name string) int64 {
	c.t.Helper()
	body := fmt.Sprintf(`{"name": %q, "email": "%s@example.com"}`, name, name)
	return decode[customerView](c.t, c.expect(http.StatusCreated, "POST /customers", body)).ID
}

// openTicket returns the new ticket's path.
func (c client) openTicket(customer int64, subject string) string {
	c.t.Helper()
	body := fmt.Sprintf(`{"customer_id": %d, "subject": %q, "body": "Help"}`, customer, subject)
	ticket := decode[ticketView](c.t, c.expect(http.StatusCreated, "POST /tickets", body))
	return fmt.Sprint("/tickets/", ticket.ID)
}

// listTickets returns a page that has each ticket's subject in place of the ticket.
func (c client) listTickets(query string) pageView[string] {
	c.t.Helper()
	page := get[pageView[ticketView]](c, "/tickets?"+query)
	subjects := pageView[string]{Prev: page.Prev, Next: page.Next}
	for _, ticket := range page.Items {
		subjects.Items = append(subjects.Items, ticket.Subject)
	}
	return subjects
}

// countMessages counts what the outbox has for the client's tenant on a topic.
func (c client) countMessages(topic string) int {
	c.t.Helper()
	q := c.store.Outbox.Query().Where(granary.Field[store.Message, string]("Topic").Eq(topic))
	n, err := q.Count(granary.ForTenant(c.ctx, c.tenant))
	if err != nil {
		c.t.Fatal(err)
	}
	return n
}

func get[V any](c client, target string) V {
	c.t.Helper()
	return decode[V](c.t, c.expect(http.StatusOK, "GET "+target, ""))
}

func decode[V any](t *testing.T, body []byte) V {
	t.Helper()
	var v V
	if err := json.Unmarshal(body, &v); err != nil {
		t.Fatalf("%v in %s", err, body)
	}
	return v
}

func equal[V any](t *testing.T, got, want V) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

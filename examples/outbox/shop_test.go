package outbox

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/outbox/orders"
	"github.com/granary-go/granary/examples/outbox/riveroutbox"
	"github.com/granary-go/granary/examples/outbox/watermilloutbox"
	"github.com/granary-go/granary/postgres"
)

// A kind is one of the two outboxes.
type kind string

const (
	riverKind     kind = "river"
	watermillKind kind = "watermill"
)

// A shop is one test's schema, with an outbox and the place where its events arrive.
type shop struct {
	t      *testing.T
	config relayConfig
	pool   *pgxpool.Pool
	db     *granary.DB
	orders *granary.Repository[orders.Order, string]

	countPending string                // SQL for the number of events that the outbox still owes
	deliveries   func() []orders.Event // all so far, in order of arrival, with repeats
}

func onBoth(t *testing.T, test func(t *testing.T, s *shop)) {
	t.Parallel()
	for _, kind := range []kind{riverKind, watermillKind} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			test(t, newShop(t, kind))
		})
	}
}

func newShop(t *testing.T, kind kind) *shop {
	t.Helper()
	name := "granary_" + strings.ToLower(rand.Text()[:12])
	s := &shop{t: t, config: relayConfig{Kind: kind}}
	s.openSchema(name)
	if kind == riverKind {
		s.useRiver()
	} else {
		s.useWatermill(name)
	}
	must(t, s.db.CreateTables(t.Context()))
	return s
}

func (s *shop) openSchema(name string) {
	t := s.t
	address, err := url.Parse(server(t, "GRANARY_POSTGRES"))
	must(t, err)
	settings := address.Query()
	settings.Set("search_path", name)
	address.RawQuery = settings.Encode()
	s.config.Database = address.String()

	s.pool, err = pgxpool.New(t.Context(), s.config.Database)
	must(t, err)
	t.Cleanup(s.pool.Close)
	_, err = s.pool.Exec(t.Context(), "CREATE SCHEMA "+name)
	must(t, err)
	t.Cleanup(func() {
		_, err := s.pool.Exec(context.Background(), "DROP SCHEMA "+name+" CASCADE")
		must(t, err)
	})

	s.db, err = granary.Open(t.Context(), postgres.Pool(s.pool))
	must(t, err)
	t.Cleanup(func() { must(t, s.db.Close()) })
}

func (s *shop) useRiver() {
	t := s.t
	must(t, riveroutbox.Migrate(t.Context(), s.pool))
	_, err := s.pool.Exec(t.Context(), "CREATE TABLE delivered (id bigserial, event jsonb)")
	must(t, err)
	s.orders, err = riveroutbox.NewRepository(s.db)
	must(t, err)

	s.countPending = "SELECT count(*) FROM river_job WHERE state <> 'completed'"
	s.deliveries = func() []orders.Event {
		rows, err := s.pool.Query(t.Context(), "SELECT event FROM delivered ORDER BY id")
		must(t, err)
		events, err := pgx.CollectRows(rows, pgx.RowTo[orders.Event])
		must(t, err)
		return events
	}
}

func (s *shop) useWatermill(queue string) {
	t := s.t
	s.config.Broker = server(t, "GRANARY_RABBITMQ")
	s.config.Queue = queue
	conn, err := amqp.Dial(s.config.Broker)
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	channel, err := conn.Channel()
	must(t, err)
	t.Cleanup(func() {
		_, err := channel.QueueDelete(queue, false, false, false)
		must(t, err)
	})

	must(t, watermilloutbox.Migrate(t.Context(), s.pool))
	s.orders, err = watermilloutbox.NewRepository(s.db, queue)
	must(t, err)

	s.countPending = "SELECT count(*) FROM watermill_outbox"
	var events []orders.Event
	s.deliveries = func() []orders.Event {
		const autoAck = true
		for {
			delivery, found, err := channel.Get(queue, autoAck)
			must(t, err)
			if !found {
				return events
			}
			var event orders.Event
			must(t, json.Unmarshal(delivery.Body, &event))
			events = append(events, event)
		}
	}
}

func (s *shop) count(query string) (n int) {
	s.t.Helper()
	must(s.t, s.pool.QueryRow(s.t.Context(), query).Scan(&n))
	return n
}

// arrived waits until the outbox is empty, when nothing that has committed is still on
// its way. It returns each event at its first arrival, such as "a placed".
func (s *shop) arrived() []string {
	s.t.Helper()
	await(s.t, "the outbox to empty", func() bool { return s.count(s.countPending) == 0 })
	var names []string
	seen := map[string]bool{}
	for _, event := range s.deliveries() {
		if !seen[event.ID] {
			names = append(names, event.OrderID+" "+event.Name)
		}
		seen[event.ID] = true
	}
	return names
}

// expect checks that just these events have arrived; for Watermill, in this order.
func (s *shop) expect(want ...string) {
	s.t.Helper()
	got := s.arrived()
	if s.config.Kind == riverKind {
		slices.Sort(got)
		slices.Sort(want)
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("got %q, want %q", got, want)
	}
}

// begin adds an order in a transaction that stays open, with the event in its outbox.
// On commit, the transaction first runs last.
func (s *shop) begin(order *orders.Order, last func(context.Context) error) (commit func()) {
	t := s.t
	t.Helper()
	written := make(chan struct{})
	proceed := make(chan struct{})
	done := make(chan error, 1)
	go func() {
		done <- s.db.Transact(t.Context(), func(ctx context.Context) error {
			if err := s.addToOutbox(ctx, order); err != nil {
				return err
			}
			close(written)
			select {
			case <-proceed:
				return last(ctx)
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}()
	select {
	case <-written:
	case err := <-done:
		t.Fatal(err)
	}
	return func() {
		t.Helper()
		close(proceed)
		must(t, <-done)
	}
}

// addToOutbox adds an order within a transaction, and checks that its event is written by then.
func (s *shop) addToOutbox(ctx context.Context, order *orders.Order) error {
	if err := s.orders.Add(ctx, order); err != nil {
		return err
	}
	return postgres.Lend(ctx, s.db, func(tx pgx.Tx) error {
		var pending int
		if err := tx.QueryRow(ctx, s.countPending).Scan(&pending); err != nil {
			return err
		}
		if pending == 0 {
			return errors.New("the transaction has written nothing to the outbox")
		}
		return nil
	})
}

func server(t *testing.T, variable string) string {
	t.Helper()
	address := os.Getenv(variable)
	if address == "" {
		t.Skip(variable + " is not set")
	}
	return address
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(2 * time.Minute)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

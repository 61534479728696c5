package outbox

import (
	"context"
	"errors"
	"testing"

	"github.com/granary-go/granary/examples/outbox/orders"
)

func remind(_ context.Context, o *orders.Order) error {
	o.Remind()
	return nil
}

func ship(_ context.Context, o *orders.Order) error {
	o.Ship()
	return nil
}

// addWithThreeEvents commits order "a", whose second event is the one that meets a fault.
func (s *shop) addWithThreeEvents() {
	s.t.Helper()
	order := orders.Place("a")
	order.Remind()
	order.Ship()
	must(s.t, s.orders.Add(s.t.Context(), order))
}

func TestCommittedEventsArrive(t *testing.T) {
	onBoth(t, func(t *testing.T, s *shop) {
		s.startRelay(noFault)
		must(t, s.orders.Add(t.Context(), orders.Place("a")))
		must(t, s.orders.Update(t.Context(), "a", ship))
		s.expect("a placed", "a shipped")
	})
}

func TestRolledBackEventNeverArrives(t *testing.T) {
	onBoth(t, func(t *testing.T, s *shop) {
		s.startRelay(noFault)
		order := orders.Place("a")
		refusal := errors.New("refused")
		err := s.db.Transact(t.Context(), func(ctx context.Context) error {
			if err := s.addToOutbox(ctx, order); err != nil {
				return err
			}
			return refusal
		})
		if !errors.Is(err, refusal) {
			t.Fatalf("got %v, want %v", err, refusal)
		}
		must(t, s.orders.Add(t.Context(), orders.Place("b")))
		s.expect("b placed")

		// The rollback has given the event back to the order.
		must(t, s.orders.Add(t.Context(), order))
		s.expect("b placed", "a placed")
	})
}

func TestEventThatChangesNoColumnArrives(t *testing.T) {
	onBoth(t, func(t *testing.T, s *shop) {
		s.startRelay(noFault)
		must(t, s.orders.Add(t.Context(), orders.Place("a")))
		must(t, s.orders.Update(t.Context(), "a", remind))
		s.expect("a placed", "a reminded")
	})
}

func TestLateCommitOfAnEarlierRowArrives(t *testing.T) {
	onBoth(t, func(t *testing.T, s *shop) {
		s.startRelay(noFault)
		commit := s.begin(orders.Place("early"), func(context.Context) error { return nil })
		must(t, s.orders.Add(t.Context(), orders.Place("late")))
		s.expect("late placed")

		commit()
		s.expect("late placed", "early placed")
	})
}

func TestKilledRelayLosesNothing(t *testing.T) {
	t.Parallel()
	for fault, wantCopies := range map[fault]int{hangBefore: 1, hangAfter: 2} {
		t.Run(string(fault), func(t *testing.T) {
			onBoth(t, func(t *testing.T, s *shop) {
				first := s.startRelay(fault)
				if s.config.Kind == riverKind {
					// The harder case: only the leader rescues jobs, so another must take over.
					await(t, "a leader", func() bool { return s.count("SELECT count(*) FROM river_leader") == 1 })
				}
				s.addWithThreeEvents()
				first.awaitFault()
				first.kill()
				must(t, s.orders.Add(t.Context(), orders.Place("b")))

				s.startRelay(noFault)
				s.expect("a placed", "a reminded", "a shipped", "b placed")
				copies := 0
				for _, event := range s.deliveries() {
					if event.Name == "reminded" {
						copies++
					}
				}
				if copies < wantCopies {
					t.Errorf("the interrupted event arrived %d times, want at least %d", copies, wantCopies)
				}
			})
		})
	}
}

// With batches of more than one row, Watermill would delete the second and third events.
func TestDeliveryThatTimesOutIsRepeated(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *shop) {
		s.addWithThreeEvents()
		s.startRelay(timeOut).awaitFault()
		s.expect("a placed", "a reminded", "a shipped")
	})
}

// Watermill's default schema sorts by transaction ID, and would put "shipped" first.
func TestWatermillKeepsTheOrderOfOneAggregate(t *testing.T) {
	t.Parallel()
	s := newShop(t, watermillKind)
	commit := s.begin(orders.Place("other"), func(ctx context.Context) error {
		return s.orders.Update(ctx, "a", ship)
	})
	must(t, s.orders.Add(t.Context(), orders.Place("a")))
	must(t, s.orders.Update(t.Context(), "a", remind))
	commit()

	s.startRelay(noFault)
	s.startRelay(noFault)
	s.expect("other placed", "a placed", "a reminded", "a shipped")
}

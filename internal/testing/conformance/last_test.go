package conformance

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlwatch"
)

type chat struct {
	ID, Version int
	Messages    lazy.List[message] // by position
	Visits      lazy.List[note]    // by key
	Guests      lazy.List[string]  // by content
}

type message struct {
	ID        int
	Reactions []string
}

// chats have 0, 10, 20 and 30 of each. A message's id is the negative of its place.
func chats(t *testing.T, env *env) *granary.Repository[chat, int] {
	repo := dbtest.Repository(env, mapping.Of[chat, int]("chat", mapping.Version("Version"),
		mapping.Children("Messages", "message", mapping.Position("place"), mapping.Children("Reactions", "reaction")),
		mapping.Children("Visits", "visit"), mapping.Children("Guests", "guest")))
	for id := range 4 {
		c := &chat{ID: id, Messages: lazy.ListOf[message](), Visits: lazy.ListOf[note](), Guests: lazy.ListOf[string]()}
		for n := range 10 * id {
			c.Messages.Append(message{-n, []string{fmt.Sprint("r", n)}})
			c.Visits.Append(note{n, ""})
			c.Guests.Append(fmt.Sprintf("%c%02d", 'Z'+n%2*7, n))
		}
		must(t, repo.Add(t.Context(), c))
	}
	return repo
}

func lastOf[C any](t *testing.T, ctx context.Context, list lazy.List[C], n int) []C {
	t.Helper()
	elems, err := list.Last(ctx, n)
	must(t, err)
	return elems
}

func TestLastReadsTheEndsOfAllNeighboursAtOnce(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := chats(t, env)
		found := all(t, t.Context(), repo.Query())
		ctx, rec := sqlwatch.Record(t.Context())
		var ends []string
		for _, c := range found {
			ends = append(ends, fmt.Sprint(lastOf(t, ctx, c.Messages, 2), lastOf(t, ctx, c.Messages, 1), lastOf(t, ctx, c.Visits, 1)))
			equal(t, c.Messages.Loaded(), false)
		}
		rows(t, ends, "[] [] []", "[{-8 [r8]} {-9 [r9]}] [{-9 [r9]}] [{9 }]",
			"[{-18 [r18]} {-19 [r19]}] [{-19 [r19]}] [{19 }]", "[{-28 [r28]} {-29 [r29]}] [{-29 [r29]}] [{29 }]")
		equal(t, rec.Count(sqlwatch.Select), 2)
		equal(t, rowsRead(rec) <= 4+12+4+3, true)

		for _, n := range []int{0, 3, 10, 11} {
			for i, c := range all(t, ctx, repo.Query()) {
				messages, guests := load(t, ctx, &found[i].Messages), load(t, ctx, &found[i].Guests)
				equal(t, lastOf(t, ctx, c.Messages, n), messages[max(len(messages)-n, 0):])
				equal(t, lastOf(t, ctx, c.Guests, n), guests[max(len(guests)-n, 0):])
			}
		}
		fails(t, failure(found[0].Visits.Last(ctx, -1)), granary.ErrQuery)
		fails(t, failure(lazy.ListOf(1).Last(ctx, -1)), granary.ErrQuery)
	})
}

func TestLastBesideAppendsAndOtherWriters(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := chats(t, env)
		behind := get(t, t.Context(), repo, 1)
		inUnit(t, env, func(ctx context.Context) {
			c := get(t, ctx, repo, 1)
			c.Visits.Append(note{50, "new"})
			for range 2 {
				equal(t, lastOf(t, ctx, c.Visits, 2), []note{{9, ""}, {50, "new"}})
				must(t, repo.Save(ctx, c))
			}
			equal(t, len(lastOf(t, ctx, c.Visits, 99)), 11)
		})
		fails(t, failure(behind.Visits.Last(t.Context(), 1)), granary.ErrConflict)
		fails(t, failure(get(t, t.Context(), repo.With(granary.Strict()), 1).Visits.Last(t.Context(), 1)), lazy.ErrNotLoaded)
	})
}

func TestLastOfAnAggregateThatIsLockedPastTheSnapshot(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.MySQL)
	repo := chats(t, env)
	must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
		get(t, ctx, repo, 0)
		env.Exec("DELETE FROM visit WHERE id > 4", "UPDATE chat SET version = 2")
		equal(t, lastOf(t, ctx, get(t, ctx, repo.With(granary.ForUpdate()), 1).Visits, 2), []note{{3, ""}, {4, ""}})
		return nil
	}, granary.Isolation(sql.LevelRepeatableRead)))
}

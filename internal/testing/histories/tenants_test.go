package histories

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// This file has the histories of two tenants that use the same ids, with soft deletion. After each
// step, raw SQL compares every row of both with the model.

type card struct {
	Org, ID int
	Version int
	Title   int // no two cards ever have the same
	Next    lazy.Ref[card, int]
	Items   lazy.Value[[]item]
	Touched time.Time
}

type item struct{ ID int }

func cardMapping(table string) mapping.Aggregate[card, int] {
	return mapping.Of[card, int](table, mapping.Key("Org", "ID"), mapping.Tenant("Org"), mapping.Version("Version"), mapping.Cached(),
		mapping.SoftDelete("gone"), mapping.UpdatedAt("touched"), mapping.TimeLayout("Touched", ""), mapping.Index("Org", "Touched"),
		mapping.Children("Items", table+"_item", mapping.Parent("card_id"), mapping.SoftDelete("gone")))
}

type cardKey struct{ Org, ID int }

// cardFacts is a stored card. Its items are bits.
type cardFacts struct {
	Version, Title, Next, Items int
	Deleted                     bool
}

// A tenancy runs one history of cards.
type tenancy struct {
	db      *granary.DB
	cards   *granary.Repository[card, int]
	table   string
	outside context.Context
	units   []*openUnit

	cardState
	earlier []cardState // at the start of each open unit
	serial  int
}

type cardState struct {
	stored map[cardKey]cardFacts
	order  map[cardKey]int // the serial of each card's last write
	edited []*card
}

func TestTenantsNeverMeet(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		var kinds []tenancy
		outside := t.Context()
		for table, store := range map[string]cache.Store{"card": nil, "cached_card": cache.Memory()} {
			now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
			db := env.Open(granary.WithCache(store), granary.WithClock(func() time.Time {
				now = now.Add(time.Second)
				return now
			}))
			kinds = append(kinds, tenancy{db: db, cards: dbtest.RepositoryOn(t, db, cardMapping(table)), table: table, outside: outside})
		}
		slices.SortFunc(kinds, func(a, b tenancy) int { return cmp.Compare(a.table, b.table) })
		rapid.Check(t, func(t *rapid.T) {
			m := kinds[rapid.IntRange(0, 1).Draw(t, "kind")]
			m.stored, m.order = map[cardKey]cardFacts{}, map[cardKey]int{}
			defer func() {
				for len(m.units) > 0 {
					_ = m.end(errGiveUp) // a failure has been reported
				}
			}()
			_, err := m.db.Exec(outside, "DELETE FROM "+m.table)
			must(t, err)
			t.Repeat(map[string]func(*rapid.T){
				"":              m.check,
				"begin":         m.stepBegin,
				"end":           m.stepEnd,
				"get":           m.stepGet,
				"list":          m.stepList,
				"update or add": m.stepUpdateOrAdd,
				"once more":     m.stepUpdateOrAdd,
				"delete":        m.stepDelete,
				"restore":       m.stepRestore,
				"trespass":      m.stepTrespass,
			})
		})
	})
}

func (m *tenancy) ctx() context.Context {
	if len(m.units) == 0 {
		return m.outside
	}
	return m.units[len(m.units)-1].ctx
}

// anyCard returns a key, and a context for its tenant.
func (m *tenancy) anyCard(t *rapid.T) (cardKey, context.Context) {
	k := cardKey{rapid.IntRange(1, 2).Draw(t, "tenant"), anyID(t)}
	return k, granary.ForTenant(m.ctx(), k.Org)
}

// shown returns a card's facts, or the error for one that a read does not find.
func (m *tenancy) shown(k cardKey, withDeleted bool) (cardFacts, error) {
	f, ok := m.stored[k]
	if !ok || f.Deleted && !withDeleted {
		return f, granary.ErrNotFound
	}
	return f, nil
}

func (m *tenancy) write(k cardKey, f cardFacts) {
	m.serial++
	f.Version++
	m.stored[k] = f
	m.order[k] = m.serial
}

func (m *tenancy) check(t *rapid.T) {
	type row struct {
		Org, ID, Version, Title, Next, Items, Deleted int
	}
	rows, err := granary.Select[row](m.db, fmt.Sprintf(`SELECT org, id, version, title, next_id AS next, CASE WHEN gone IS NULL THEN 0 ELSE 1 END AS deleted,
		(SELECT coalesce(sum(i.id), 0) FROM %s_item AS i WHERE i.org = c.org AND i.card_id = c.id AND i.gone IS NULL) AS items FROM %[1]s AS c`, m.table)).All(m.ctx())
	must(t, err)
	got := map[cardKey]cardFacts{}
	for _, r := range rows {
		k := cardKey{r.Org, r.ID}
		got[k] = cardFacts{r.Version, r.Title, r.Next, r.Items, r.Deleted == 1}
	}
	same(t, "the cards", got, m.stored)
}

func (m *tenancy) stepBegin(t *rapid.T) {
	if len(m.units) == 2 {
		t.Skip("deep enough")
	}
	m.units = append(m.units, openUnitIn(t, m.ctx(), m.db))
	m.earlier = append(m.earlier, cardState{maps.Clone(m.stored), maps.Clone(m.order), m.edited})
}

func (m *tenancy) stepEnd(t *rapid.T) {
	if len(m.units) == 0 {
		t.Skip("there is no unit")
	}
	verdict := rapid.SampledFrom([]error{errGiveUp, nil}).Draw(t, "verdict")
	checkError(t, m.end(verdict), verdict)
}

func (m *tenancy) end(verdict error) error {
	last := len(m.units) - 1
	u, start := m.units[last], m.earlier[last]
	m.units, m.earlier = m.units[:last], m.earlier[:last]
	if err := u.close(verdict); err == nil || verdict == nil {
		return err
	}
	edited := m.edited[len(start.edited):] // a rollback leaves the user's edits in them
	m.cardState = start
	return cmp.Or(m.cards.Forget(m.ctx(), edited...), verdict)
}

// anyReading returns a repository, and whether it includes deleted cards.
func (m *tenancy) anyReading(t *rapid.T) (*granary.Repository[card, int], bool) {
	repo := m.cards
	if rapid.Bool().Draw(t, "fetch") {
		repo = repo.With(granary.Fetch("Next", "Items"))
	}
	if rapid.Bool().Draw(t, "with deleted") {
		return repo.With(granary.IncludeDeleted()), true
	}
	return repo, false
}

func (m *tenancy) stepGet(t *rapid.T) {
	k, ctx := m.anyCard(t)
	repo, withDeleted := m.anyReading(t)
	if len(m.units) > 0 && rapid.Bool().Draw(t, "lock") {
		repo = repo.With(granary.ForUpdate())
	}
	c, err := repo.Get(ctx, k.ID)
	f, want := m.shown(k, withDeleted)
	if expect(t, err, want) != nil {
		return
	}
	same(t, "the card", [3]int{c.Org, c.Version, c.Title}, [3]int{k.Org, f.Version, f.Title})
	same(t, "its items", bitsOf(t, ctx, c), f.Items)

	// In a unit, a reference goes by the read that first brought its holder.
	next, err := c.Next.Get(ctx)
	target, want := m.shown(cardKey{k.Org, f.Next}, withDeleted)
	if target.Deleted && len(m.units) > 0 {
		return
	}
	if expect(t, err, want) == nil {
		same(t, "the next card", next.Title, target.Title)
	}
}

func bitsOf(t *rapid.T, ctx context.Context, c *card) (bits int) {
	items, err := c.Items.Get(ctx)
	must(t, err)
	for _, each := range items {
		bits += each.ID
	}
	return bits
}

// stepList pages through a tenant's cards to the end, and back.
func (m *tenancy) stepList(t *rapid.T) {
	tenant, ctx := m.anyCard(t)
	repo, withDeleted := m.anyReading(t)
	nextTitle := func(k cardKey) int {
		if next, err := m.shown(cardKey{k.Org, m.stored[k].Next}, withDeleted); err == nil {
			return next.Title
		}
		return 0
	}
	name, rank := "touched", func(k cardKey) int { return m.order[k] }
	if rapid.Bool().Draw(t, "by the next") {
		name, rank = "next.title", nextTitle
	}
	q, linked := repo.Query().AllowOrderBy("Next.Title").OrderByName(name).Limit(1).Cached(), rapid.Bool().Draw(t, "linked")
	if linked {
		q = q.Where(granary.Has[card, card]("Next"))
	}
	var keys []cardKey
	for _, id := range ids {
		k := cardKey{tenant.Org, id}
		if _, err := m.shown(k, withDeleted); err == nil && (!linked || nextTitle(k) > 0) {
			keys = append(keys, k)
		}
	}
	slices.SortStableFunc(keys, func(a, b cardKey) int { return cmp.Compare(rank(a), rank(b)) })
	n, err := q.Count(ctx)
	must(t, err)
	same(t, "the count", n, len(keys))

	var page granary.Page[card]
	turn := func(cursor string, want cardKey) {
		page, err = q.Page(ctx, cursor)
		must(t, err)
		same(t, "the size of the page", len(page.Items), 1)
		same(t, "the card on the page", page.Items[0].Title, m.stored[want].Title)
	}
	for _, k := range keys {
		turn(page.Next, k)
	}
	for i := len(keys) - 2; i >= 0; i-- {
		turn(page.Prev, keys[i])
	}
}

func (m *tenancy) stepUpdateOrAdd(t *rapid.T) {
	k, ctx := m.anyCard(t)
	f, stored := m.stored[k]
	f.Title, f.Next, f.Items = m.serial+1, anyID(t), rapid.IntRange(0, 7).Draw(t, "items")
	var saved *card
	err := m.cards.UpdateOrAdd(ctx, k.ID, func() *card { return new(card) }, func(_ context.Context, c *card) error {
		var items []item
		for bit := 1; bit <= f.Items; bit *= 2 {
			if f.Items&bit != 0 {
				items = append(items, item{bit})
			}
		}
		c.Title, c.Next, c.Items = f.Title, lazy.To[card](f.Next), lazy.Of(items)
		saved = c
		return nil
	})
	if f.Deleted {
		checkError(t, err, granary.ErrDuplicate)
		return
	}
	must(t, err)
	m.edited = append(m.edited, saved)
	if !stored { // the version goes on from that of a card which the unit has purged
		f.Version = saved.Version - 1
	}
	m.write(k, f)
}

func (m *tenancy) stepDelete(t *rapid.T) {
	k, ctx := m.anyCard(t)
	how := rapid.SampledFrom([]string{"by id", "by struct", "purge"}).Draw(t, "how")
	f, want := m.shown(k, how == "purge")
	var err error
	switch how {
	case "by id":
		err = m.cards.DeleteByID(ctx, k.ID)
	case "by struct":
		var c *card
		if c, err = m.cards.With(granary.IncludeDeleted()).Get(ctx, k.ID); err == nil {
			err = m.cards.Delete(ctx, c)
		}
	default:
		err = m.cards.Purge(ctx, k.ID)
	}
	switch {
	case expect(t, err, want) != nil:
	case how == "purge":
		delete(m.stored, k)
	default:
		f.Deleted = true
		m.write(k, f)
	}
}

func (m *tenancy) stepRestore(t *rapid.T) {
	k, ctx := m.anyCard(t)
	f, want := m.shown(k, true)
	if expect(t, m.cards.Restore(ctx, k.ID), want) == nil && f.Deleted {
		f.Deleted = false
		m.write(k, f)
	}
}

// stepTrespass has one tenant use the other's struct, or a copy of it.
func (m *tenancy) stepTrespass(t *rapid.T) {
	k, ctx := m.anyCard(t)
	c, err := m.cards.With(granary.IncludeDeleted()).Get(ctx, k.ID)
	if err != nil {
		t.Skip("it is not stored")
	}
	if rapid.Bool().Draw(t, "copy") {
		c = new(*c)
		c.Title = -1
	}
	other := granary.ForTenant(ctx, 3-k.Org)
	switch rapid.SampledFrom([]string{"save", "delete", "follow"}).Draw(t, "how") {
	case "save":
		err = m.cards.Save(other, c)
	case "delete":
		err = m.cards.Delete(other, c)
	default:
		_, err = c.Next.Get(other)
	}
	checkError(t, err, granary.ErrInvalid)
}

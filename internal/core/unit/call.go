package unit

import (
	"context"
	"database/sql"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
)

// Intent says what a call is going to do.
type Intent uint8

// The intents.
const (
	ToRead Intent = iota
	ToWrite
	ToRemember // it sends nothing, and changes only what the unit keeps in memory
)

// Call is one operation on the database, in the unit that its context carries or
// outside any.
type Call struct {
	Ctx  context.Context
	Unit *Unit // nil outside one

	// MayCommit says that the unit ends with this call, which may therefore send the
	// commit along with its last write.
	MayCommit bool

	// Brief adds that none of the user's hooks or handlers runs in it.
	Brief bool

	Hint      string // the fetch path that would have spared this call
	Continued bool   // its next statement is a further part of what one caller asked for

	manager     *Manager
	session     backend.Session // outside a unit
	ranUserCode bool
}

// Enter starts a call, and waits for its turn in a unit. Unless it fails, Leave must follow.
func (m *Manager) Enter(ctx context.Context, intent Intent) (Call, error) {
	if u := m.From(ctx); u != nil {
		return Call{Ctx: ctx, Unit: u, manager: m}, u.enterFrom(ctx, intent)
	}
	session, err := m.Session()
	return Call{Ctx: ctx, session: session, manager: m}, err
}

func (u *Unit) enterFrom(ctx context.Context, intent Intent) error {
	if err := u.Enter(intent); err != nil || intent != ToWrite {
		return err
	}
	if w, ok := ctx.Value(witnessKey{u.transaction}).(*Witness); ok {
		w.see()
	}
	return nil
}

// Witness tells whether a transaction was written to through one context.
type Witness struct {
	outer *Witness
	wrote bool // guarded by the transaction's mutex
}

type witnessKey struct{ *transaction }

// Witnessed returns a context within ctx, and its witness.
func (u *Unit) Witnessed(ctx context.Context) (context.Context, *Witness) {
	key := witnessKey{u.transaction}
	outer, _ := ctx.Value(key).(*Witness)
	w := &Witness{outer: outer}
	return context.WithValue(ctx, key, w), w
}

func (w *Witness) see() {
	for ; w != nil; w = w.outer {
		w.wrote = true
	}
}

// Wrote reports whether there was a write.
func (w *Witness) Wrote() bool { return w.wrote }

// Do runs op as one call.
func (m *Manager) Do(ctx context.Context, intent Intent, op func(*Call) error) error {
	call, err := m.Enter(ctx, intent)
	if err != nil {
		return err
	}
	defer call.Leave()
	return op(&call)
}

// Leave ends the call.
func (c *Call) Leave() {
	if c.Unit != nil {
		c.Unit.Leave()
	}
}

// Run sends a batch.
func (c *Call) Run(b *backend.Batch) error {
	c.label(b)
	if c.Unit == nil {
		return c.session.Run(c.Ctx, b)
	}
	return c.Unit.Run(c.Ctx, b)
}

func (c *Call) label(b *backend.Batch) {
	b.Hint = c.Hint
	b.Continued = c.Continued
	if c.Unit != nil && c.Unit.Retrying() {
		b.Continued = true
	}
	if b.Audience != backend.PoolOnly { // which the caller is not told of
		c.Continued = true
	}
}

// Credit tells the call's own observers of a read that a shared statement has answered.
func (c *Call) Credit(b *backend.Batch, outcome backend.Statement) {
	b.Audience = backend.CallerOnly
	c.label(b)
	c.manager.Pool.Credit(c.Ctx, b, outcome)
}

// NeedsNoTransaction reports whether a plain read of the call's could go on any of the
// primary's connections.
func (c *Call) NeedsNoTransaction() bool {
	u := c.Unit
	if u == nil {
		return true
	}
	return !u.begun && u.opts.Isolation == sql.LevelDefault && u.session == u.primary
}

// Pool returns the primary.
func (c *Call) Pool() backend.Pool { return c.manager.Pool }

// Autocommit sends, outside a unit, a raw write that is a transaction by itself.
// The journal says what else is known of it.
func (c *Call) Autocommit(raw *backend.Raw, journal reach.Journal) error {
	journal.Add(reach.Touch{SQL: raw.SQL})
	return c.manager.Commit(c.Ctx, c.session, &journal, &backend.Batch{Raw: raw, Commit: true})
}

// Describe reads the catalog of some tables.
func (c *Call) Describe(tables []catalog.Name) (catalog.Catalog, error) {
	if c.Unit == nil {
		return c.session.Describe(c.Ctx, tables)
	}
	return c.Unit.Describe(c.Ctx, tables)
}

// Inquire runs a statement about the catalog, and begins no transaction for it.
func (c *Call) Inquire(raw *backend.Raw) error {
	raw.Housekeeping = true
	if c.Unit == nil {
		return c.session.Run(c.Ctx, &backend.Batch{Raw: raw})
	}
	return c.Unit.noteFailure(c.Unit.primary.Run(c.Ctx, &backend.Batch{Raw: raw}))
}

// Catalog returns where the call learns what names stand for.
func (c *Call) Catalog() reach.Catalog {
	if c.Unit == nil {
		return c.session
	}
	if c.Unit.Journal.Renamed {
		return reach.Renamed{Catalog: c.Unit}
	}
	return c.Unit
}

// Dialect returns what the engine is like.
func (c *Call) Dialect() schema.Dialect { return c.manager.Pool.Dialect() }

// Journal returns the journal in which to note a write, or nil if nobody would read it.
func (c *Call) Journal() *reach.Journal {
	if c.MayCommit && c.manager.Mark == nil {
		return nil
	}
	return &c.Unit.Journal
}

// RunUserCode runs fn, which may itself use the unit.
func (c *Call) RunUserCode(fn func(context.Context) error) error {
	c.ranUserCode = true
	if c.Unit != nil {
		c.Unit.Leave()
		defer c.Unit.Return()
	}
	return fn(c.Ctx)
}

// Resume is for a write that goes on after user code, which may have doomed the unit or left
// another nested in it.
func (c *Call) Resume() error {
	c.MayCommit = c.MayCommit && c.Unit.Alone()
	if err := c.Unit.admits(ToWrite); err != nil {
		return err
	}
	c.Unit.Claim()
	return nil
}

// Repeatable reports whether the call could start again without the user noticing.
func (c *Call) Repeatable() bool { return !c.ranUserCode }

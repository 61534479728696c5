// Package store is a repository without its type parameters. It takes an
// aggregate from struct to diff to plan to backend, and back from rows to struct,
// within a unit of work.
package store

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
)

// Store holds the aggregates of one mapping. It is safe for concurrent use.
type Store struct {
	// Declared is the model of the mapping alone, without the database's say.
	Declared *model.Model

	DB       *DB
	face, id reflect.Type
	hooks    []Hook
	custom   *Custom
	kind     unit.Kind
	compile  func(catalog.Catalog) (*model.Model, error)
	bound    atomic.Pointer[binding] // nil until the first use, and when in doubt
}

// A binding is the model fitted to the tables as they were last seen.
type binding struct {
	model   *model.Model
	catalog catalog.Catalog
}

// Options describe a store beyond its mapping.
type Options struct {
	Root, ID reflect.Type
	Hooks    []Hook
	Custom   *Custom // nil for tables
}

// New checks a mapping. It does no I/O.
func New(db *DB, decl *model.Declaration, opts Options) (s *Store, err error) {
	s = &Store{DB: db, face: opts.Root, id: opts.ID, hooks: opts.Hooks, custom: opts.Custom}
	s.compile = func(cat catalog.Catalog) (*model.Model, error) { return model.Compile(opts.Root, opts.ID, decl, cat) }
	if s.Declared, err = s.compile(nil); err != nil {
		return nil, err
	}
	if what := s.Declared.TablesOnly(); what != "" && s.custom != nil {
		return nil, fmt.Errorf("%s: %w cannot honour %s; remove it", s.Declared.Root.Name, errCustom, what)
	}
	if s.custom != nil && s.Declared.Root.Version == nil {
		return nil, fmt.Errorf("%s: %w has no locks, and so would lose updates; add mapping.Version", s.Declared.Root.Name, errCustom)
	}
	if db.cache != nil {
		if _, err := db.region(s.Declared.Region); err != nil {
			return nil, err
		}
	}
	db.register(s)
	return s, nil
}

// A call is one operation on a store.
type call struct {
	*Store
	access
	model *model.Model
	last  bool // the unit ends with this call, which may therefore commit it

	final     bool   // the user's code has run, so it cannot be tried again
	hint      string // the fetch path that would have spared this call
	continued bool   // its next statement is a further part of what one caller asked for

	described []func() // to be run once the hooks have their diffs
}

// on returns a call on another store, within this one.
func (c *call) on(s *Store) *call {
	return &call{Store: s, access: c.access, hint: c.hint, continued: c.continued}
}

func (c *call) run(b *backend.Batch) error {
	b.Hint, b.Continued = c.hint, c.continued || c.unit != nil && c.unit.Retrying()
	c.continued = true
	return c.to.Run(c.ctx, b)
}

// read runs op in the unit that ctx carries, if there is one.
func (s *Store) read(ctx context.Context, op func(*call) error) error {
	return s.within(ctx, false, false, op)
}

// write runs op in the unit that ctx carries, or else in one of its own.
func (s *Store) write(ctx context.Context, name string, op func(*call) error) error {
	if s.DB.Units.From(ctx) != nil {
		return s.failed(name, s.within(ctx, true, false, op))
	}
	return s.DB.Units.Transact(ctx, unit.Options{}, func(u *unit.Unit) error {
		return s.failed(name, s.within(u, true, true, op))
	})
}

func (s *Store) within(ctx context.Context, write, last bool, op func(*call) error) error {
	a, err := s.DB.access(ctx, write)
	if err != nil {
		return err
	}
	defer a.leave()
	return (&call{Store: s, access: a, last: last && a.unit.Alone() && s.hooks == nil && s.custom == nil}).attempt(op)
}

func (s *Store) failed(op string, err error) error {
	if err == nil {
		return nil
	}
	return fault.Op(op+" "+s.Declared.Root.Name, err)
}

// attempt runs op. If it fails in a way that a migration could explain, the
// catalog is read again, and op gets a second try where the unit allows one.
func (c *call) attempt(op func(*call) error) (err error) {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	known, err := c.binding()
	if err != nil {
		return err
	}
	var start unit.Checkpoint
	if c.unit != nil {
		start = c.unit.Checkpoint()
	}
	c.model = known.model
	err = op(c)
	if err == nil || c.final || c.custom != nil || !errors.Is(err, fault.ErrSchema) && !errors.Is(err, fault.ErrInvalid) {
		return err
	}

	c.bound.CompareAndSwap(known, nil)
	if c.unit != nil && !c.unit.Recover(c.ctx, start) {
		return err
	}
	fresh, bindErr := c.bind()
	switch {
	case errors.Is(bindErr, fault.ErrSchema):
		return fault.Hide(bindErr, err)
	case bindErr != nil, !errors.Is(err, fault.ErrSchema) && reflect.DeepEqual(fresh.catalog, known.catalog):
		return err
	}
	c.model = fresh.model
	return op(c)
}

func (c *call) binding() (*binding, error) {
	if known := c.bound.Load(); known != nil {
		return known, nil
	}
	return c.bind()
}

func (c *call) bind() (*binding, error) {
	if c.custom != nil {
		b := &binding{model: c.Declared}
		c.bound.Store(b)
		return b, nil
	}
	cat, err := c.to.Describe(c.ctx, c.Declared.Tables())
	if err != nil {
		return nil, err
	}
	m, err := c.compile(cat)
	if err != nil {
		return nil, err
	}
	b := &binding{m, cat}
	c.bound.Store(b)
	return b, nil
}

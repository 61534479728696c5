package store

import (
	"context"
	"errors"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/lazyload"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// A call is one operation on a store.
type call struct {
	*Store
	unit.Call
	scope scope.Scope
	model *model.Model    // fitted to the tables
	view  scope.View      // what the scope shows of that
	shelf *tracking.Shelf // nil outside a unit

	filled *undo.Log // takes back the fields that it has filled before any write; nil for none

	alsoRead []*Store // the others whose tables were in a statement that has failed
}

// A binding is the model fitted to the tables as they were last seen.
type binding struct {
	model   *model.Model
	catalog catalog.Catalog
}

// on returns a call on another store, within this one.
func (c *call) on(s *Store) *call { return &call{Store: s, Call: c.Call, scope: c.scope} }

// read runs op in the unit that ctx carries, if there is one.
func (s *Store) read(ctx context.Context, deleted scope.Deleted, op func(*call) error) error {
	entered, err := s.DB.Units.Enter(ctx, unit.ToRead)
	if err != nil {
		return err
	}
	c := &call{Store: s, Call: entered, scope: scope.Of(ctx, deleted)}
	defer c.Leave()
	return c.attempt(op)
}

// write runs op in the unit that ctx carries, or else in one of its own.
func (s *Store) write(ctx context.Context, name string, deleted scope.Deleted, op func(*call) error) error {
	if s.DB.Units.From(ctx) != nil {
		return s.writeIn(ctx, unitGoesOn, name, deleted, op)
	}
	return s.DB.Units.Transact(ctx, unit.Options{}, func(u *unit.Unit) error { return s.writeIn(u, unitEnds, name, deleted, op) })
}

// An aftermath is what follows a write in its unit.
type aftermath uint8

const (
	unitGoesOn aftermath = iota
	unitEnds
)

// writeIn runs op in the unit that ctx carries.
func (s *Store) writeIn(ctx context.Context, then aftermath, name string, deleted scope.Deleted, op func(*call) error) error {
	entered, err := s.DB.Units.Enter(ctx, unit.ToWrite)
	if err != nil {
		return s.failed(name, err)
	}
	c := &call{Store: s, Call: entered, scope: scope.Of(ctx, deleted)}
	defer c.Leave()
	c.MayCommit = then == unitEnds && c.Unit.Alone() && len(s.hooks) == 0 && s.can.Tables
	c.Brief = c.MayCommit && len(s.before) == 0 && len(s.handlers) == 0
	return s.failed(name, c.attempt(op))
}

// attempt runs op. If it fails in a way that a migration could explain, the
// catalog is read again, and op gets a second try where the unit allows one.
func (c *call) attempt(op func(*call) error) error {
	if err := c.Ctx.Err(); err != nil {
		return err
	}
	known, err := c.binding()
	if err != nil {
		return err
	}
	var start unit.Checkpoint
	if c.Unit != nil {
		start = c.Unit.Checkpoint()
	}
	failure := c.try(known, op)
	if failure == nil {
		return nil
	}
	mismatch := errors.Is(failure, fault.ErrSchema)
	maybeMismatch := errors.Is(failure, fault.ErrInvalid) || errors.Is(failure, plan.ErrSwallowed)
	if !mismatch && !maybeMismatch {
		return failure
	}

	c.bound.CompareAndSwap(known, nil)
	for _, other := range c.alsoRead {
		other.bound.Store(nil)
		mismatch = true // which of theirs has changed is not known
	}
	if !c.Repeatable() {
		return failure
	}
	if c.Unit != nil && !c.Unit.Recover(c.Ctx, start) {
		return failure
	}
	fresh, err := c.bind()
	if errors.Is(err, fault.ErrSchema) {
		return fault.Hide(err, failure)
	}
	if err != nil {
		return failure
	}
	if !mismatch && reflect.DeepEqual(fresh.catalog, known.catalog) {
		return failure
	}
	return c.try(fresh, op)
}

func (c *call) try(b *binding, op func(*call) error) error {
	if err := c.use(b); err != nil {
		return err
	}
	if c.Unit != nil {
		c.shelf = c.Unit.Tracker.Shelf(&c.kind)
		if err := c.noticeWrites(); err != nil {
			return err
		}
	}
	err := op(c)
	if err != nil {
		c.unfill()
		c.describeViolation(err)
	}
	return err
}

// use gives the call its model and its view. No call reaches a row without them, and so none
// without the tenant that its model needs.
func (c *call) use(b *binding) (err error) {
	c.model = b.model
	c.view, err = c.scope.View(b.model.Root)
	return err
}

// filters returns the call's view as conditions.
func (c *call) filters() []model.Filter { return c.view.Filters(c.model.Root) }

// describeViolation names the fields of a violation that no step has, as that of a commit.
func (c *call) describeViolation(err error) {
	violation, ok := errors.AsType[*fault.ConstraintError](err)
	for i := 0; ok && i < len(c.model.Entities); i++ {
		c.model.Entities[i].Describe(violation)
	}
}

func (c *call) binding() (*binding, error) {
	if known := c.bound.Load(); known != nil {
		return known, nil
	}
	return c.bind()
}

func (c *call) bind() (*binding, error) {
	cat, err := c.home.Describe(&c.Call, c.Declared)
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

// parts returns the reader of the lazy parts that the call itself needs.
func (c *call) parts() lazyload.Reader {
	return lazyload.Reader{Call: &c.Call, Model: c.model, View: c.view, Kind: &c.kind}
}

package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// Save writes what has changed in the aggregates.
func (s *Store) Save(ctx context.Context, values []mem.Ptr, deleted scope.Deleted) error {
	return s.write(ctx, "save", deleted, func(c *call) error { return c.saveValues(values) })
}

func (c *call) saveValues(values []mem.Ptr) error {
	writes, err := c.identify(values)
	if err != nil {
		return err
	}
	if err := c.assumeStored(writes); err != nil {
		return err
	}
	// Without a version, only a lock keeps the stored state from moving.
	if err := c.readUnknown(writes, Reading{Lock: c.model.Root.Version == nil}); err != nil {
		return err
	}
	for i := range writes {
		w := &writes[i]
		if err := cmp.Or(c.checkTenant(w), c.checkStillAbsent(w), c.checkVersion(w)); err != nil {
			return err
		}
	}
	return conflictIfKeyTaken(c.save(writes)) // it has just found the new keys free
}

// conflictIfKeyTaken is for an insert that another writer may have beaten.
func conflictIfKeyTaken(err error) error {
	if errors.Is(err, plan.ErrKeyTaken) {
		return fault.Hide(err, fault.ErrConflict)
	}
	return err
}

// Add inserts an aggregate.
func (s *Store) Add(ctx context.Context, value mem.Ptr) error {
	return s.write(ctx, "add", scope.LiveOnly, func(c *call) error {
		writes, err := c.identify([]mem.Ptr{value})
		if err != nil {
			return err
		}
		k := writes[0].Key
		if writes[0].Tracked {
			return c.model.Root.KeyViolation(fault.New(fault.ErrDuplicate, "duplicate key: %v is already stored; use Save", k))
		}
		if c.shelf.SawAbsent(k, c.view) {
			return conflictIfKeyTaken(c.insert(writes))
		}
		return c.insert(writes)
	})
}

// insert saves one new aggregate without looking for its key.
func (c *call) insert(writes []home.Write) error {
	w := &writes[0]
	w.Stored = home.NotStored
	w.Assumed = true
	if err := c.checkTenant(w); err != nil {
		return err
	}
	return c.save(writes)
}

// save is the way of every insert, update and delete, once the stored state is known.
// The shared cache learns of it from the journal, when the unit commits.
func (c *call) save(writes []home.Write) (err error) {
	if err := c.runBeforeSave(writes); err != nil {
		return err
	}
	shown, err := c.compare(writes)
	if err != nil {
		return err
	}
	recorders, err := c.recorders(writes)
	if err != nil {
		return err
	}
	carries, err := c.watchRecords(writes)
	if err != nil {
		return err
	}
	for i := range writes {
		if err := c.returnStrays(&writes[i]); err != nil {
			return err
		}
	}
	if err := c.writeHome(writes, recorders); err != nil {
		return err
	}

	// The rows are written, so any failure from here on must roll them back.
	err = errInterrupted
	defer func() { c.doomIfWritten(writes, err) }()
	if err := c.readBack(writes); err != nil {
		return err
	}
	hookCalls := append(c.deliveries(recorders), c.prepareHooks(writes, shown)...)
	if err := c.trackSaved(writes); err != nil {
		return err
	}
	if err := carryAll(carries); err != nil {
		return err
	}
	if err := c.runHooks(hookCalls); err != nil {
		return err
	}
	return c.followUp(recorders)
}

// writeHome writes the aggregates without their events, which they get back unless it succeeds.
func (c *call) writeHome(writes []home.Write, recorders []recorder) error {
	written := false
	defer func() {
		if !written {
			putEventsBack(recorders)
		}
	}()
	if err := c.takeEvents(recorders); err != nil {
		return err
	}
	if err := c.home.Write(&c.Call, c.model, writes, c.terms()); err != nil {
		return c.trackWrittenForGood(writes, err)
	}
	written = true
	return nil
}

// terms returns those of the call's writes.
func (c *call) terms() plan.Terms {
	terms := plan.Terms{Scope: c.filters()}
	if c.model.Timed {
		terms.Now = c.DB.Now()
	}
	return terms
}

// returnStrays gives the stamps that are not written their stored values, so that the struct
// equals a fresh load.
func (c *call) returnStrays(w *home.Write) error {
	if !c.model.HoldsRoles || w.Deletes() {
		return nil
	}
	strays, err := diff.Strays(c.model, w.Stored, w.Root)
	if len(strays) == 0 || err != nil {
		return err
	}
	edits := undo.NewEdits(c.model.Root, w.Root)
	c.Unit.OnRollback(edits.Undo)
	for _, stray := range strays {
		if err := stray.Return(edits); err != nil {
			return err
		}
	}
	if w.Change != nil {
		w.Change.Reread()
	}
	return nil
}

var errInterrupted = errors.New("the save was interrupted by a panic")

func (c *call) doomIfWritten(writes []home.Write, failure error) {
	if failure != nil && slices.ContainsFunc(writes, func(w home.Write) bool { return w.Outcome != home.NotWritten }) {
		c.Unit.Doom(failure)
	}
}

// compare sets the writes' changes. If there are hooks, it also returns each changed
// aggregate's diff with every row in it.
func (c *call) compare(writes []home.Write) ([]*diff.Change, error) {
	var shown []*diff.Change
	if len(c.hooks) > 0 {
		shown = make([]*diff.Change, len(writes))
	}
	err := c.parts().UntilKnown(len(writes), func(i int) error {
		w := &writes[i]
		err := c.compareOne(w)
		if err != nil || w.Change == nil {
			return err
		}
		if w.Change.Op == diff.Inserted { // whoever holds a deleted one must not find its version again
			w.Change.Follows = c.shelf.LastVersion(w.Key)
		}
		if shown == nil {
			return nil
		}
		shown[i], err = c.toShow(w)
		return err
	})
	return shown, err
}

func (c *call) compareOne(w *home.Write) error {
	if err := c.model.Root.CheckNodes(w.Root); err != nil {
		return err
	}
	w.HasEvents = c.model.Root.Events.Pending(w.Value)
	return c.home.Compare(c.model, w)
}

// watchRecords returns the functions that carry what a save does to records over to their values.
func (c *call) watchRecords(writes []home.Write) ([]func() error, error) {
	var carries []func() error
	for i := range writes {
		w := &writes[i]
		leftAlone := w.Change == nil && !c.model.Root.HasLazy && !c.model.HoldsRoles
		if leftAlone || w.Root.IsNil() || w.Value.IsNil() {
			continue
		}
		carry, err := c.records.Watch(&c.Unit.Tracker.Undo, w.Value, w.Root, diff.NotElsewhere)
		if err != nil {
			return nil, err
		}
		if carry != nil {
			carries = append(carries, carry)
		}
	}
	return carries, nil
}

func carryAll(carries []func() error) error {
	var first error
	for _, carry := range carries {
		first = cmp.Or(first, carry())
	}
	return first
}

// readBack reads the saved aggregates again, for the columns that the database
// fills. RETURNING would miss what triggers write afterwards.
func (c *call) readBack(writes []home.Write) error {
	var roots []mem.Ptr
	var keys []model.Key
	for i := range writes {
		w := &writes[i]
		if !w.ReadsBack {
			continue
		}
		k, err := c.model.KeyOfRoot(w.Root)
		if err != nil {
			return err
		}
		c.hold(k)
		roots = append(roots, w.Root)
		keys = append(keys, k)
	}
	if len(keys) == 0 {
		return nil
	}
	loaded, err := c.loadStored(keys, Reading{})
	if err != nil {
		return err
	}
	return c.parts().UntilKnown(len(roots), func(i int) error {
		if loaded[i].Root.IsNil() {
			return fmt.Errorf("%v cannot be read back after it was written", keys[i])
		}
		return diff.Adopt(c.model.Root, loaded[i].Snapshot, roots[i])
	})
}

// Changes passes use the diff that Save would write.
func (s *Store) Changes(ctx context.Context, value mem.Ptr, deleted scope.Deleted, use func(*diff.Change) error) error {
	return s.failed("compare", s.read(ctx, deleted, func(c *call) error {
		defer c.unfill()
		writes, err := c.identify([]mem.Ptr{value})
		if err != nil {
			return err
		}
		if err := c.findStored(writes, Reading{}); err != nil {
			return err
		}
		w := &writes[0]
		err = c.parts().UntilKnown(1, func(int) (err error) {
			w.Change, err = c.toShow(w)
			return err
		})
		if err == nil && c.model.HoldsRoles {
			_, err = diff.Strays(c.model, w.Stored, w.Root)
		}
		if err != nil {
			return err
		}
		return use(w.Change)
	}))
}

package store

import (
	"cmp"
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// A BeforeHook is given each aggregate that is about to be inserted or updated, and may edit it.
type BeforeHook func(ctx context.Context, value mem.Ptr) error

// runBeforeSave calls the hooks once for each aggregate that has changed, be it by the hooks of another.
func (c *call) runBeforeSave(writes []home.Write) error {
	if len(c.before) == 0 {
		return nil
	}
	called := make([]bool, len(writes))
	for {
		calls, err := c.dueBeforeSave(writes, called)
		if err != nil {
			return err
		}
		if len(calls) == 0 {
			return c.checkDistinct(writes)
		}
		clock := c.Unit.Journal.Clock
		if err := c.runHooks(calls); err != nil {
			return err
		}
		if err := c.Resume(); err != nil {
			return err
		}
		if err := c.identifyAgain(writes, clock); err != nil {
			return err
		}
	}
}

// dueBeforeSave returns the calls for the changed aggregates that have had none, and notes them in called.
func (c *call) dueBeforeSave(writes []home.Write, called []bool) ([]hookCall, error) {
	isDue := func(i int) bool { return !called[i] && !writes[i].Deletes() && writes[i].Marking == diff.MarkStays }
	changed := make([]bool, len(writes))
	err := c.parts().UntilKnown(len(writes), func(i int) error {
		if !isDue(i) {
			return nil
		}
		err := c.compareOne(&writes[i])
		if errors.Is(err, fault.ErrInvalid) { // a hook may mend that, as by giving new children their keys
			changed[i] = true
			return nil
		}
		changed[i] = writes[i].Change != nil
		return err
	})
	if err != nil {
		return nil, err
	}
	var calls []hookCall
	for i, w := range writes {
		if !changed[i] {
			continue
		}
		called[i] = true
		for _, hook := range c.before {
			calls = append(calls, hookCall{key: w.Key, run: func(ctx context.Context) error { return hook(ctx, w.Value) }})
		}
	}
	return calls, nil
}

// identifyAgain brings writes up to date with what hooks have done since the journal's clock. They
// may have edited the structs, given a new one its key, and written through the unit.
func (c *call) identifyAgain(writes []home.Write, clock int) error {
	if err := c.noticeWrites(); err != nil {
		return err
	}
	rowsMoved, err := c.reachedSince(clock)
	if err != nil {
		return err
	}
	rowsMoved = rowsMoved || c.savedSince(clock)
	values := make([]mem.Ptr, len(writes))
	for i := range writes {
		values[i] = writes[i].Value
	}
	again, err := c.identify(values)
	if err != nil {
		return err
	}
	for i := range again {
		if err := carryOver(&writes[i], &again[i], rowsMoved); err != nil {
			return err
		}
	}
	copy(writes, again)
	if err := c.readUnknown(writes, Reading{Lock: c.model.Root.Version == nil}); err != nil {
		return err
	}
	for i := range writes {
		if err := c.checkAgain(&writes[i]); err != nil {
			return err
		}
	}
	return nil
}

// carryOver gives a write that has been identified again the stored state that it had, if that still holds.
func carryOver(was, is *home.Write, rowsMoved bool) error {
	sameKey := was.Key.ID == is.Key.ID
	switch {
	case is.Tracked:
	case was.Contested && !sameKey:
		return fault.New(fault.ErrInvalid, "BeforeSave has changed its key from %v to %v, and UpdateOrAdd was asked for the first", was.Key, is.Key)
	case was.Stored.Len == 0:
		is.Stored = home.NotStored
		is.Assumed = was.Assumed || !sameKey
		is.Contested = was.Contested
	case !sameKey:
		return fault.New(fault.ErrInvalid, "BeforeSave has changed its key from %v to %v; only a new aggregate can be given one", was.Key, is.Key)
	case !rowsMoved && !was.Tracked:
		is.Stored = was.Stored
		is.Assumed = was.Assumed
	}
	return nil
}

func (c *call) checkAgain(w *home.Write) error {
	if w.Assumed && w.Stored.Len == 0 { // Add does not mind a version
		return c.checkTenant(w)
	}
	return cmp.Or(c.checkTenant(w), c.checkVersion(w))
}

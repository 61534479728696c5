package store

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// A Hook is given each aggregate that has been written, while its change is still
// valid. What it returns is called when the unit is free again.
type Hook func(value mem.Ptr, change *diff.Change) func(context.Context) error

// A hook may save, and so call hooks again. These bound that chain.
const (
	maxHooksOfOneAggregate = 16
	maxHookDepth           = 1000
)

// A hookCall is one hook, ready to be told of one aggregate.
type hookCall struct {
	key model.Key
	run func(context.Context) error
}

// toShow returns the diff of a write with every row in it. To a reader, a root that is marked is
// deleted, and one that is restored is updated.
func (c *call) toShow(w *home.Write) (*diff.Change, error) {
	e := c.model.Root
	if w.Deletes() {
		return diff.ToShow(e, w.Stored, mem.Ptr{})
	}
	shown, err := diff.ToShow(e, w.Stored, w.Root)
	if err == nil && w.Marking == diff.Unmarked {
		shown.Op = diff.Updated
		shown.Columns = []*model.Column{e.Mark}
		shown.FormerMark = w.FormerMark
	}
	return shown, err
}

// prepareHooks lets the hooks read the diffs, which have the new keys by now.
func (c *call) prepareHooks(writes []home.Write, shown []*diff.Change) []hookCall {
	var calls []hookCall
	for i, change := range shown {
		if change == nil {
			continue
		}
		change.Reread()
		for _, hook := range c.hooks {
			calls = append(calls, hookCall{key: c.keyOf(change), run: hook(writes[i].Value, change)})
		}
	}
	return calls
}

// keyOf returns the key of a changed root, which may just have been generated.
func (c *call) keyOf(change *diff.Change) model.Key {
	parts, _ := change.AppendKey(nil) // the diff has read them
	return c.model.KeyOf(parts)
}

type hookDepthKey struct{}

func (c *call) runHooks(calls []hookCall) error {
	if len(calls) == 0 {
		return nil
	}
	depth, _ := c.Ctx.Value(hookDepthKey{}).(int)
	if depth == maxHookDepth {
		return endlessHooks{fault.New(fault.ErrInvalid, "hooks have led from one save to the next %d times; make a hook stop saving", depth)}
	}
	ctx := context.WithValue(c.Ctx, hookDepthKey{}, depth+1)
	for _, h := range calls {
		if err := c.runHook(ctx, h); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) runHook(ctx context.Context, h hookCall) error {
	defer c.shelf.LeaveHook(h.key)
	if running := c.shelf.EnterHook(h.key); running > maxHooksOfOneAggregate {
		return endlessHooks{fault.New(fault.ErrInvalid, "a hook has changed and saved %v again and again; make it save only what is still to change", h.key)}
	}
	err := c.RunUserCode(func(context.Context) error { return h.run(ctx) })
	if endless, ok := errors.AsType[endlessHooks](err); ok {
		return endless // without the words of each save in the chain
	}
	return err
}

// endlessHooks is the error that stops a chain of hooks.
type endlessHooks struct{ error }

func (e endlessHooks) Unwrap() error { return e.error }

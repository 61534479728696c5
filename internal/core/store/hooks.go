package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/values/mem"
)

// A Hook is given each aggregate that has been written, while its change is still
// valid. What it returns is called when the unit is free again.
type Hook func(value mem.Ptr, change *diff.Change) func(context.Context) error

// A hookCall is one hook, ready to be told of one aggregate.
type hookCall struct {
	run func(context.Context) error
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
			calls = append(calls, hookCall{run: hook(writes[i].Value, change)})
		}
	}
	return calls
}

func (c *call) runHooks(calls []hookCall) error {
	for _, call := range calls {
		if err := c.RunUserCode(call.run); err != nil {
			return err
		}
	}
	return nil
}

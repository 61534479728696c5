package store

import (
	"context"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/values/mem"
)

// A Hook is given each aggregate that has been written, while its change is still
// valid. What it returns is called when the unit is free again.
type Hook func(face mem.Ptr, change *diff.Change) func(context.Context) error

func (c *call) runHooks(subjects []subject) (err error) {
	var calls []func(context.Context) error
	for _, s := range subjects {
		for i := 0; i < len(c.hooks) && s.changed; i++ {
			s.shown.Reread()
			calls = append(calls, c.hooks[i](s.face, s.shown))
		}
	}
	for _, finish := range c.described {
		finish()
	}
	c.final, err = true, errInterrupted
	defer func() {
		if err != nil {
			c.unit.Doom(err)
		}
	}()
	return c.outside(func() error {
		for _, call := range calls {
			if err := call(c.ctx); err != nil {
				return err
			}
		}
		return nil
	})
}

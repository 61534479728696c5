package store

import (
	"context"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
)

// A Handler is given the events of each aggregate that has been written.
type Handler struct {
	Event  reflect.Type
	Handle func(ctx context.Context, value, events mem.Ptr) error // events is the address of a slice
}

func checkHandlers(root *model.Entity, handlers []Handler) error {
	for _, h := range handlers {
		if root.Events == nil {
			return fmt.Errorf("%s: OnEvents does not know where the events are; name their field with mapping.Events", root.Name)
		}
		if event := root.Events.Type.Elem(); h.Event != event {
			return fmt.Errorf("%s.%s: the handler of OnEvents takes a []%v; make it take a []%v", root.Name, root.Events.Field, h.Event, event)
		}
	}
	return nil
}

// A recorder is a value of the user's whose events a write delivers.
type recorder struct {
	key     model.Key
	value   mem.Ptr
	deleted bool
}

// recorders returns those of the writes that have changes. A deletion also has that of the
// unit's own struct, which nothing will save afterwards.
func (c *call) recorders(writes []home.Write) []recorder {
	if c.model.Root.Events == nil {
		return nil
	}
	var found []recorder
	for i := range writes {
		w := &writes[i]
		if w.Change == nil {
			continue
		}
		parts, _ := w.Change.AppendKey(nil) // the diff has read them
		r := recorder{key: c.model.KeyOf(parts), value: w.Value, deleted: w.Deletes()}
		found = append(found, r)
		if !r.deleted {
			continue
		}
		if own := c.shelf.ByKey(w.Key); own != nil && own.Value != w.Value && c.view.HasTenant(own.View.Tenant) {
			r.value = own.Value
			found = append(found, r)
		}
	}
	return found
}

// expectEvents keeps the commit from travelling with the rows, if there are events to deliver.
func (c *call) expectEvents(writes []home.Write) error {
	events := c.model.Root.Events
	for _, r := range c.recorders(writes) {
		if !events.Pending(r.value) {
			continue
		}
		if len(c.handlers) == 0 {
			return fault.New(fault.ErrInvalid, "%v has events in %s, and nothing would receive them; give the repository granary.OnEvents", r.key, events.Field)
		}
		c.MayCommit = false
	}
	return nil
}

// takeEvents empties the recorders' fields, and returns the calls that deliver what they held.
func (c *call) takeEvents(recorders []recorder) []hookCall {
	events := c.model.Root.Events
	var calls []hookCall
	for _, r := range recorders {
		if !events.Pending(r.value) {
			continue
		}
		taken := undo.Drain(&c.Unit.Tracker.Undo, events.Type, events.Addr(r.value))
		for _, h := range c.handlers {
			calls = append(calls, hookCall{key: r.key, run: func(ctx context.Context) error { return h.Handle(ctx, r.value, taken) }})
		}
	}
	return calls
}

// followUp delivers the events that handlers and hooks have recorded and not saved. Each round runs
// within a hook call of the one before, and so counts towards the bound on those.
func (c *call) followUp(recorders []recorder) error {
	for _, r := range recorders {
		if !c.model.Root.Events.Pending(r.value) {
			continue
		}
		again := func(ctx context.Context) error { return c.deliverAgain(ctx, r) }
		if err := c.runHooks([]hookCall{{key: r.key, run: again}}); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) deliverAgain(ctx context.Context, r recorder) error {
	if !r.deleted {
		return c.Save(ctx, []mem.Ptr{r.value}, c.scope.Deleted)
	}
	return c.write(ctx, "delete", c.scope.Deleted, func(c *call) error {
		alone := []recorder{r}
		if err := c.runHooks(c.takeEvents(alone)); err != nil {
			return err
		}
		return c.followUp(alone)
	})
}

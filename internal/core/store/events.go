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
	write *home.Write
	value mem.Ptr

	taken   mem.Ptr // its events; nil if it had none
	putBack func()
}

// recorders returns those of the writes that have changes. A deletion also has that of the
// unit's own struct, which nothing will save afterwards.
func (c *call) recorders(writes []home.Write) ([]recorder, error) {
	events := c.model.Root.Events
	if events == nil {
		return nil, nil
	}
	var found []recorder
	for i := range writes {
		w := &writes[i]
		if w.Change == nil {
			continue
		}
		found = append(found, recorder{write: w, value: w.Value})
		own := c.shelf.ByKey(w.Key)
		if !w.Deletes() || own == nil || own.Value == w.Value || !c.view.HasTenant(own.View.Tenant) {
			continue
		}
		if events.Pending(own.Value) && !own.Locked && own.StoredVersion() != w.Change.StoredVersion() {
			return nil, fault.New(fault.ErrConflict, "conflict: %v has pending events, and was changed in the database since it was read", w.Key)
		}
		found = append(found, recorder{write: w, value: own.Value})
	}
	return found, nil
}

// takeEvents empties the recorders' fields, so that no store sees the events. The commit can
// then no longer travel with the rows.
func (c *call) takeEvents(recorders []recorder) error {
	events := c.model.Root.Events
	for i := range recorders {
		r := &recorders[i]
		r.taken = mem.Ptr{}
		if !events.Pending(r.value) {
			continue
		}
		if len(c.handlers) == 0 {
			return fault.New(fault.ErrInvalid, "%v has events in %s, and nothing would receive them; give the repository granary.OnEvents", c.keyOf(r.write.Change), events.Field)
		}
		r.taken, r.putBack = undo.Drain(events, r.value)
		c.Unit.OnRollback(r.putBack)
		c.MayCommit = false
	}
	return nil
}

// putEventsBack is for a save that has failed, in a unit that may go on.
func putEventsBack(recorders []recorder) {
	for _, r := range recorders {
		if !r.taken.IsNil() {
			r.putBack()
		}
	}
}

// followUp delivers the events that handlers and hooks have recorded and not saved. Each round runs
// within a hook call of the one before, and so counts towards the bound on those.
func (c *call) followUp(recorders []recorder) error {
	for _, r := range recorders {
		if !c.model.Root.Events.Pending(r.value) {
			continue
		}
		again := func(ctx context.Context) error {
			return c.write(ctx, "save", c.scope.Deleted, func(c *call) error { return c.deliverAgain(r) })
		}
		if err := c.runHooks([]hookCall{{key: c.keyOf(r.write.Change), run: again}}); err != nil {
			return err
		}
	}
	return nil
}

// deliverAgain saves a recorder, unless the write or a handler has deleted it.
func (c *call) deliverAgain(r recorder) error {
	isStored := !r.write.Deletes()
	if isStored && c.shelf.ByPointer(r.value) == nil {
		loaded, err := c.loadStored([]model.Key{c.keyOf(r.write.Change)}, Reading{})
		if err != nil {
			return err
		}
		isStored = !loaded[0].Root.IsNil()
	}
	if isStored {
		return c.saveValues([]mem.Ptr{r.value})
	}
	alone := []recorder{r}
	if err := c.takeEvents(alone); err != nil {
		return err
	}
	if err := c.runHooks(c.deliveries(alone)); err != nil {
		return err
	}
	return c.followUp(alone)
}

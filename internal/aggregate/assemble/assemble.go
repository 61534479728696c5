// Package assemble builds aggregates, and their snapshots, from loaded rows.
package assemble

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Aggregate is a loaded aggregate. It shares no memory with its neighbours.
type Aggregate struct {
	Root     mem.Ptr
	Snapshot *snapshot.Set // nil unless asked for
	Kept     []value.Value // the cells of Options.Keep, as they were read
	Payload  string        // with Options.Record
}

// Options say what an assembler makes besides the structs.
type Options struct {
	Snapshots bool
	Record    bool
	Group     *part.Group     // takes the lazy parts, if the model has any
	Keep      []*model.Column // of the root
	Built     []Aggregate     // what the aggregates are appended to
	Most      int             // aggregates that the read can have, if that is known
}

// Assembler receives the rows of one read. Roots keep the order in which they
// arrive; children may arrive in any order.
type Assembler struct {
	Options

	// Payloads has what each slot was filled from, if this is ForParts and records.
	Payloads map[*part.Slot]string

	selection *model.Selection
	tables    []table // by Entity.Index
	scratch   []value.Value

	payload   []byte // that is being recorded
	replaying bool
	unread    string  // of the payload that is being replayed
	counting  []int32 // 0, 1, 2 and so on

	root    int32                        // the row of the aggregate that is being built
	built   mem.Ptr                      // its struct
	current *part.Member                 // its member, once it needs one
	wanted  map[value.Value][]*part.Slot // by root, if this is ForParts
	life    *part.Life
}

var assemblers = sync.Pool{New: func() any { return new(Assembler) }}

// New returns an assembler, which the caller must Close.
func New(s *model.Selection, opts Options) *Assembler {
	a, _ := assemblers.Get().(*Assembler)
	a.selection, a.Options = s, opts
	a.tables = slices.Grow(a.tables[:0], len(s.Model.Entities))[:len(s.Model.Entities)]
	for i, e := range s.Model.Entities {
		if i == 0 {
			e = s.Top
		}
		if a.tables[i].entity != e {
			a.tables[i].entity, a.tables[i].width = e, e.Width()
		}
	}
	a.tables[0].width = s.Top.Width() + len(s.Extra)
	return a
}

// Close returns the aggregates that were built, and recycles the assembler.
func (a *Assembler) Close() []Aggregate {
	const maxRecycled = 1 << 14 // cells
	built := a.Built
	*a = Assembler{tables: a.tables, scratch: a.scratch, counting: a.counting[:min(len(a.counting), maxRecycled)]}
	for i := range a.tables {
		if a.tables[i].reset(); max(cap(a.tables[i].cells), cap(a.tables[i].order)) > maxRecycled {
			a.tables[i] = table{}
		}
	}
	assemblers.Put(a)
	return built
}

// Add makes room for a row of e, which the caller fills before it adds another
// of that entity.
func (a *Assembler) Add(e *model.Entity) []value.Value { return a.tables[e.Index].add() }

// Flush builds the aggregates whose rows have been added, which must be whole.
func (a *Assembler) Flush() error {
	for i := 0; i < len(a.selection.Parts) && !a.replaying; i++ {
		a.tables[a.selection.Parts[i].Index].group()
	}
	roots := &a.tables[0]
	build := a.build
	if a.wanted != nil {
		build = a.fillSlots
	}
	for i := range int32(roots.len) {
		if err := build(i); err != nil {
			return fmt.Errorf("%s %s: %w", roots.entity.Name, value.Describe(roots.appendIdentity(nil, i)), err)
		}
	}
	if err := a.checkClaimed(); err != nil {
		return err
	}
	for i := range a.tables {
		a.tables[i].reset()
	}
	return nil
}

// checkClaimed fails if a loaded row has found no owner. A read for slots also brings the rows of
// owners that nobody has asked about, and knows all the owners only if they are roots.
func (a *Assembler) checkClaimed() error {
	if a.replaying {
		return nil
	}
	parts := a.selection.Parts
	if a.wanted != nil {
		parts = a.claimForRoots(parts[0])
	}
	for _, e := range parts {
		if err := a.tables[e.Index].checkClaimed(); err != nil {
			return err
		}
	}
	return nil
}

// claimForRoots returns e, if roots own it, with their rows claimed.
func (a *Assembler) claimForRoots(e *model.Entity) []*model.Entity {
	if e.Owner.Owner != nil || e.Recursive {
		return nil
	}
	roots := &a.tables[0]
	for i := range int32(roots.len) {
		a.scratch = roots.appendIdentity(a.scratch[:0], i)
		a.tables[e.Index].claim(a.scratch)
	}
	return []*model.Entity{e}
}

// build makes the aggregate whose root is in row i.
func (a *Assembler) build(i int32) error {
	roots := &a.tables[0]
	next := Aggregate{Root: mem.New(roots.entity.Type)}
	a.root = i
	a.built = next.Root
	a.current = nil
	if a.Snapshots {
		next.Snapshot = new(snapshot.Set)
	}
	for _, col := range a.Keep {
		next.Kept = append(next.Kept, roots.row(i)[col.Index])
	}
	a.record(roots, i)
	err := a.fill(roots, []int32{i}, model.Single(next.Root), next.Snapshot, 0)
	next.Payload = a.takePayload()
	if len(a.Built) == 16 { // the read is not a small one
		a.Built = slices.Grow(a.Built, max(min(a.Most, 4096)-16, 0))
	}
	a.Built = append(a.Built, next)
	return err
}

// fill decodes the picked rows of t into rows. Into is nil for no snapshot.
func (a *Assembler) fill(t *table, picked []int32, rows model.Rows, into *snapshot.Set, depth int) (err error) {
	e, lead := t.entity, t.entity.Lead()
	for i, at := range picked {
		if err := model.Fill(rows.At(i), e.Columns, t.row(at)[lead:]); err != nil {
			return err
		}
		for _, col := range e.Refs {
			part.AddRef(a.member, col, rows.At(i))
		}
	}
	var children []snapshot.Set
	if into != nil {
		children = make([]snapshot.Set, len(picked)*len(e.Children))
	}
	for i := 0; i < len(picked) && len(e.Children) > 0; i++ {
		for k, child := range e.Children {
			var set *snapshot.Set
			if into != nil {
				set = &children[i*len(e.Children)+k]
			}
			a.scratch = t.appendIdentity(a.scratch[:0], picked[i])
			parent := a.scratch[len(a.scratch)-len(child.Parent):]
			if err := a.field(child, parent, rows.At(i), set, depth+1); err != nil {
				return err
			}
		}
	}
	if into == nil {
		return nil
	}
	if *into, err = snapshot.Take(e, rows, children); err == nil {
		into.Layout = t.layout(picked, rows)
	}
	return err
}

// field fills the field of owner that holds the rows of e with the given parent, or lets it load them later.
func (a *Assembler) field(e *model.Entity, parent []value.Value, owner mem.Ptr, into *snapshot.Set, depth int) error {
	held := e.Holder.HeldBy(owner)
	if e.Holder.Lazy != nil && !a.selection.Has(e) {
		if held {
			a.attach(e, parent, owner, into)
		}
		return nil
	}
	picked, err := a.pick(&a.tables[e.Index], parent)
	switch {
	case err != nil:
		return err
	case held:
		return a.fillField(e, picked, e.Own(owner), into, depth)
	case len(picked) > 0 && e.Inline == nil:
		return fault.New(fault.ErrInvalid, "the table %q has rows for %s, and their owner is of a kind that has no such field; delete them, or correct the kind",
			e.Table.String(), e.Path)
	}
	return nil
}

func (a *Assembler) attach(e *model.Entity, parent []value.Value, owner mem.Ptr, into *snapshot.Set) {
	slot := a.member().Add(&part.Slot{Entity: e, Owner: slices.Clone(parent)})
	if e.Holder.Lazy.Live {
		slot.Member.Root = owner.Weak()
	}
	e.Attach(owner, slot)
	if into != nil {
		into.Lazy = slot
	}
}

func (a *Assembler) fillField(e *model.Entity, picked []int32, field mem.Ptr, into *snapshot.Set, depth int) error {
	t := &a.tables[e.Index]
	switch {
	case len(picked) > 1 && e.Holder.Kind == model.One:
		return fault.New(fault.ErrInvalid, "the table %q has %d rows for %s, which holds one; delete the others, or use mapping.Children",
			e.Table.String(), len(picked), e.Path)
	case len(picked) > 0 && depth > model.MaxDepth:
		return fault.New(fault.ErrInvalid, "%s is nested deeper than the limit of %d levels", e.Path, model.MaxDepth)
	}
	rows := e.Make(field, len(picked))
	if err := a.fill(t, picked, rows, into, depth); err != nil || e.Holder.Kind != model.Map {
		return err
	}
	for i := range picked {
		e.Put(field, rows.At(i))
	}
	if field.Value(e.Holder.Type).Len() != len(picked) {
		return e.Holder.MapKey.Blame(errors.New("two rows have the same key in one map; make the column unique within its owner"))
	}
	return nil
}

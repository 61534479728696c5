package granary

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/mapping"
)

// A Differ compares aggregates with their earlier selves, with no database. It is
// safe for concurrent use.
type Differ[T any] struct{ model *model.Model }

// NewDiffer checks and compiles a mapping, which may not have lazy parts.
func NewDiffer[T any, ID comparable](m mapping.Aggregate[T, ID]) (*Differ[T], error) {
	compiled, err := model.Compile(reflect.TypeFor[T](), reflect.TypeFor[ID](), model.Unseal(model.Sealed(m)), model.Site{})
	if err == nil && compiled.LazyPart() != nil {
		err = fmt.Errorf("%s.%s: a lazy part cannot be compared without its database; use mapping.Ignore", compiled.Root.Name, compiled.LazyPart().Path)
	}
	if err != nil {
		return nil, fault.Op("mapping", err)
	}
	return &Differ[T]{compiled}, nil
}

// A Snapshot is the state that an aggregate had. Editing the aggregate does not
// change it. The zero Snapshot is that of one which did not exist.
type Snapshot[T any] struct {
	model *model.Model
	set   *snapshot.Set
}

// Snapshot returns the present state of an aggregate.
func (d *Differ[T]) Snapshot(aggregate *T) (Snapshot[T], error) {
	root, err := d.root(aggregate)
	if err != nil || root.IsNil() {
		return Snapshot[T]{}, fault.Op("snapshot", err)
	}
	set, err := diff.Take(d.model.Root, root)
	if err != nil {
		return Snapshot[T]{}, fault.Op("snapshot", err)
	}
	return Snapshot[T]{d.model, set}, nil
}

// Diff returns what has changed since one of this Differ's snapshots. A nil aggregate
// is one that was deleted.
func (d *Differ[T]) Diff(since Snapshot[T], aggregate *T) (Diff, error) {
	root, err := d.root(aggregate)
	switch {
	case since.set != nil && since.model != d.model:
		err = errors.New("the snapshot is another Differ's")
	case since.set == nil && aggregate == nil:
		return Diff{Status: Unchanged, Table: d.model.Root.Table.String()}, nil
	}
	var change *diff.Change
	if err == nil {
		change, err = diff.ToShow(d.model.Root, cmp.Or(since.set, &snapshot.Set{}), root)
	}
	if err == nil && change.Op != diff.Inserted && !root.IsNil() && change.KeyDiffers() {
		err = fault.New(fault.ErrInvalid, "the aggregate has another key than the snapshot")
	}
	if err != nil {
		return Diff{}, fault.Op("compare", err)
	}
	out, err := describe(change)
	return out, fault.Op("compare", err)
}

func (d *Differ[T]) root(aggregate *T) (mem.Ptr, error) {
	records := d.model.Records
	if records == nil || aggregate == nil {
		return mem.Of(aggregate), nil
	}
	record := mem.New(records.Record)
	return record, records.To(mem.Of(aggregate), record)
}

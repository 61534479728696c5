package diff

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
)

// Advance returns the snapshot of an aggregate whose diff against old has just
// been saved, and settles its lazy parts.
func (s *Settler) Advance(e *model.Entity, old *snapshot.Set, root mem.Ptr) (*snapshot.Set, error) {
	p := pairing{}
	if old.Len == 0 {
		p.was = []int{fresh}
	}
	next, err := s.advance(e, old, model.Single(root), &p, nil)
	if err == nil {
		err = s.finish(e, root)
	}
	return &next, err
}

func (s *Settler) advance(e *model.Entity, old *snapshot.Set, rows model.Rows, p *pairing, t *tree) (snapshot.Set, error) {
	children := make([]snapshot.Set, rows.Len*len(e.Children))
	for i := 0; i < rows.Len && len(e.Children)+len(e.Refs) > 0; i++ {
		s.attachRefs(e, rows.At(i))
		var was snapshot.Row
		if len(e.Children) > 0 {
			if was = p.oldRow(e, old, i); !was.Exists() {
				from, err := t.origin(e, rows.At(i))
				if was = from.row; err != nil {
					return snapshot.Set{}, err
				}
			}
		}
		for k, child := range e.Children {
			var err error
			if children[i*len(e.Children)+k], err = s.advanceField(child, was.Children(k), rows.At(i), !was.Exists(), t); err != nil {
				return snapshot.Set{}, err
			}
		}
	}
	next, err := snapshot.Take(e, rows, children)
	next.Layout = p.Layout
	next.Loose = next.Loose || e.IsValue() && !e.Addressable()
	return next, err
}

func (s *Settler) advanceField(e *model.Entity, set *snapshot.Set, owner mem.Ptr, isNew bool, t *tree) (snapshot.Set, error) {
	if e.Content(owner).IsNil() {
		if next, settled := s.settle(e, set, owner, isNew); settled {
			return next, nil
		}
	}
	old, slot := stored(set)
	if old == nil { // another goroutine has loaded it since the diff
		return snapshot.Set{Lazy: slot}, nil
	}
	live, err := liveRows(e, old, owner)
	p := pairing{Layout: old.Layout}
	if err == nil && (e.Position != nil || len(e.Children) > 0) {
		p, err = pair(e, old, live, true)
	}
	if err != nil {
		return snapshot.Set{}, err
	}
	next, err := s.advance(e, old, live, &p, t.enter(e, old, live))
	for i := 0; i < live.Len && e.HasLazy; i++ {
		e.Put(e.Content(owner), live.At(i))
	}
	return next, err
}

// Adopt copies the columns that the database fills from read, which was read after
// a save, to the aggregate at root. It can return Needs.
func Adopt(e *model.Entity, read *snapshot.Set, root mem.Ptr) error {
	c, err := (&differ{show: true, adopting: true}).root(e, read, root)
	if err != nil {
		return err
	}
	return adopt(c)
}

func adopt(c *Change) error {
	if c.Op == Inserted || c.Op == Deleted {
		return nil
	}
	for _, col := range c.Entity.Columns {
		if col.ReadOnly || col.Default != "" && col.IsZero(c.Row) {
			v, err := c.Old.Value(col)
			if err == nil {
				err = c.Assign(col, v)
			}
			if err != nil {
				return err
			}
		}
	}
	for _, child := range c.Children {
		if err := adopt(child); err != nil {
			return err
		}
	}
	return nil
}

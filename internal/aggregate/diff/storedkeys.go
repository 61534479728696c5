package diff

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file carries over a save how the rows' keys are stored.

func (s *Settler) noteGenerated(c *Change) {
	if c == nil {
		return
	}
	if !c.Generated.IsNull() {
		if s.generated == nil {
			s.generated = map[mem.Ptr]value.Value{}
		}
		s.generated[c.Row] = c.Generated
	}
	for _, child := range c.Children {
		s.noteGenerated(child)
	}
}

// carryKeys fills the Keys of next. Was returns the stored row that a live row is, if the rows
// have been paired. They need not have been if no stored row has its Keys.
func (s *Settler) carryKeys(e *model.Entity, next *snapshot.Set, rows model.Rows, was func(i int) snapshot.Row, t *tree) error {
	next.Keys = nil
	if !slices.ContainsFunc(e.Key, func(col *model.Column) bool { return col.Form.Loose }) {
		return nil
	}
	for i := range rows.Len {
		old := was(i)
		if !old.Exists() {
			from, err := t.origin(e, rows.At(i))
			if err != nil {
				return err
			}
			old = from.row
		}
		for k, stored := range old.StoredKey() {
			next.SetKey(e, rows.Len, i, k, stored)
		}
		next.SetKey(e, rows.Len, i, len(e.Key)-1, s.generated[rows.At(i)])
	}
	return nil
}

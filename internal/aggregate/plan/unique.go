package plan

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// An ordering gets a group's updates past its unique indexes. Engines check
// those row by row, so a row cannot take a value that another has yet to give up.
type ordering struct {
	postponed []string               // constraints to check only afterwards
	parked    []parking              // rows that first move out of the way
	layers    [][]*diff.Change       // the updates; each layer frees values for the next
	positions map[*diff.Change]int64 // where rows have been parked
}

type parking struct {
	change *diff.Change
	column *model.Column
	at     value.Value
}

// order resolves each clash in the first way that applies: it postpones the
// constraint, parks the holder at a spare position or at NULL, or updates the
// holder first. A true swap that none of these resolves fails in the engine.
func (p *Plan) order(g *group) ordering {
	o := ordering{layers: [][]*diff.Change{g.updated}}
	if len(g.updated) < 2 {
		return o
	}
	e := g.entity
	o.positions = map[*diff.Change]int64{}
	after := map[*diff.Change][]*diff.Change{}
	parked := map[parking]bool{}
	for _, u := range e.Uniques {
		for taker, holder := range p.clashes(u, g.updated) {
			at := slices.IndexFunc(u.On, func(col *model.Column) bool {
				return changes(holder, col) && (col == e.Position || !col.Stored.NotNull)
			})
			switch {
			case u.Deferrable:
				if !u.Deferred && !slices.Contains(o.postponed, u.Name) {
					o.postponed = append(o.postponed, u.Name)
				}
			case at < 0:
				after[taker] = append(after[taker], holder)
			case !parked[parking{change: holder, column: u.On[at]}]:
				parked[parking{change: holder, column: u.On[at]}] = true
				o.parked = append(o.parked, parking{change: holder, column: u.On[at]})
			}
		}
	}
	spare := map[*diff.Change]int64{} // by owner
	for i := range o.parked {
		if park := &o.parked[i]; park.column == e.Position {
			owner := park.change.Owner
			if _, ok := spare[owner]; !ok {
				spare[owner] = lastPosition(owner, e)
			}
			spare[owner]++
			park.at = p.fit(e.Position, value.Int(spare[owner]))
		}
	}
	if len(after) > 0 {
		o.layers = layers(g.updated, after)
	} else if e.PartialUnique {
		o.layers = make([][]*diff.Change, 2)
		for _, c := range g.updated {
			if p.retires(c) {
				o.layers[0] = append(o.layers[0], c)
			} else {
				o.layers[1] = append(o.layers[1], c)
			}
		}
	}
	return o
}

// retires guesses whether a row leaves a partial unique index, whose condition is
// not known: it clears a flag such as "primary", or sets a time such as "deleted at".
func (p *Plan) retires(c *diff.Change) bool {
	return slices.ContainsFunc(c.Columns, func(col *model.Column) bool {
		class := col.Codec.Suits.Class
		return class == catalog.Bool && p.newValue(c, col).Num() == 0 || class == catalog.Time && p.oldValue(c, col).IsNull()
	})
}

func changes(c *diff.Change, col *model.Column) bool {
	return col == c.Entity.Position && c.Moved() || slices.Contains(c.Columns, col)
}

// clashes yields each row that takes a value of u, and the row that holds it.
func (p *Plan) clashes(u model.Unique, rows []*diff.Change) func(yield func(taker, holder *diff.Change) bool) {
	tuple := func(c *diff.Change, valueOf func(*diff.Change, *model.Column) value.Value) value.Value {
		vs := make([]value.Value, len(u.On))
		for i, col := range u.On {
			if at := slices.Index(c.Entity.Parent, col); at >= 0 {
				vs[i] = p.parent(c)[at]
			} else if col.Entity == c.Entity {
				vs[i] = valueOf(c, col)
			}
			if vs[i].IsNull() {
				return value.Null
			}
		}
		return value.Tuple(vs)
	}
	return func(yield func(taker, holder *diff.Change) bool) {
		var movers []*diff.Change
		held := map[value.Value]*diff.Change{}
		for _, c := range rows {
			if slices.ContainsFunc(u.On, func(col *model.Column) bool { return changes(c, col) }) {
				movers, held[tuple(c, p.oldValue)] = append(movers, c), c
			}
		}
		delete(held, value.Null)
		for _, c := range movers {
			if holder := held[tuple(c, p.newValue)]; holder != nil && holder != c && !yield(c, holder) {
				return
			}
		}
	}
}

// lastPosition returns the highest position, old or new, among owner's rows of e.
func lastPosition(owner *diff.Change, e *model.Entity) (last int64) {
	old := owner.Old.Children(slices.Index(owner.Entity.Children, e)).Loaded()
	for i := range old.Len {
		last = max(last, old.Position(i))
	}
	for _, c := range owner.Children {
		if c.Entity == e {
			last = max(last, c.Position)
		}
	}
	return last
}

// layers sorts rows so that each comes after those it waits for. Rows that wait
// for each other end up together in the last layer.
func layers(rows []*diff.Change, after map[*diff.Change][]*diff.Change) (out [][]*diff.Change) {
	waiting, frees := map[*diff.Change]int{}, map[*diff.Change][]*diff.Change{}
	var ready []*diff.Change
	for _, c := range rows {
		if waiting[c] = len(after[c]); waiting[c] == 0 {
			ready = append(ready, c)
		}
		for _, holder := range after[c] {
			frees[holder] = append(frees[holder], c)
		}
	}
	for len(ready) > 0 {
		out = append(out, ready)
		ready = nil
		for _, holder := range out[len(out)-1] {
			for _, c := range frees[holder] {
				if waiting[c]--; waiting[c] == 0 {
					ready = append(ready, c)
				}
			}
		}
	}
	return append(out, slices.DeleteFunc(slices.Clone(rows), func(c *diff.Change) bool { return waiting[c] == 0 }))
}

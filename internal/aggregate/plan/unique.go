package plan

import (
	"cmp"
	"iter"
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

// A parking sets one column of a row to a value that no other row wants.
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
	after := map[*diff.Change][]*diff.Change{} // the holders that each taker waits for
	isParked := map[parking]bool{}
	for _, u := range e.Uniques {
		for taker, holder := range p.clashes(u, g.updated) {
			if u.Deferrable {
				o.postpone(u)
				continue
			}
			park := parking{change: holder, column: parkableColumn(holder, u)}
			if park.column == nil {
				after[taker] = append(after[taker], holder)
			} else if !isParked[park] {
				isParked[park] = true
				o.parked = append(o.parked, park)
			}
		}
	}
	p.findSparePositions(e, o.parked)
	if len(after) > 0 {
		o.layers = layers(g.updated, after)
	} else if e.PartialUnique {
		o.layers = p.retiringFirst(g.updated)
	}
	return o
}

func (o *ordering) postpone(u model.Unique) {
	if !u.Deferred && !slices.Contains(o.postponed, u.Name) {
		o.postponed = append(o.postponed, u.Name)
	}
}

// parkableColumn returns a column of u that holder changes anyway, and that has a
// spare value: the position, or one that can be NULL. It returns nil if there is none.
func parkableColumn(holder *diff.Change, u model.Unique) *model.Column {
	for _, col := range u.On {
		if !changes(holder, col) {
			continue
		}
		if col == holder.Entity.Position || !col.Stored.NotNull && !u.NullsClash {
			return col
		}
	}
	return nil
}

// findSparePositions gives each row that is parked by its position one that lies
// beyond those of its siblings.
func (p *Plan) findSparePositions(e *model.Entity, parked []parking) {
	highest := map[*diff.Change]int64{} // by owner
	for i := range parked {
		park := &parked[i]
		if park.column != e.Position {
			continue
		}
		owner := park.change.Owner
		if _, ok := highest[owner]; !ok {
			highest[owner] = lastPosition(owner, e)
		}
		highest[owner]++
		park.at = p.fit(e.Position, value.Int(highest[owner]))
	}
}

// retiringFirst returns two layers: the rows that retire, and the others.
func (p *Plan) retiringFirst(rows []*diff.Change) [][]*diff.Change {
	var retiring, others []*diff.Change
	for _, c := range rows {
		if p.retires(c) {
			retiring = append(retiring, c)
		} else {
			others = append(others, c)
		}
	}
	return [][]*diff.Change{retiring, others}
}

// retires guesses whether a row leaves a partial unique index, whose condition is
// not known: it clears a flag such as "primary", or sets a time such as "deleted at".
func (p *Plan) retires(c *diff.Change) bool {
	return slices.ContainsFunc(c.Columns, func(col *model.Column) bool {
		switch col.Codec.Suits.Class {
		case catalog.Bool:
			set, _ := p.newValue(c, col).AsBool()
			return !set
		case catalog.Time:
			return p.oldValue(c, col).IsNull()
		default:
			return false
		}
	})
}

func changes(c *diff.Change, col *model.Column) bool {
	if col == c.Entity.Position && c.Moved() {
		return true
	}
	return slices.Contains(c.Columns, col)
}

// clashes yields each row that takes a value of u, and the row that holds it.
func (p *Plan) clashes(u model.Unique, rows []*diff.Change) iter.Seq2[*diff.Change, *diff.Change] {
	return func(yield func(taker, holder *diff.Change) bool) {
		var movers []*diff.Change
		holders := map[value.Value]*diff.Change{}
		for _, c := range rows {
			if slices.ContainsFunc(u.On, func(col *model.Column) bool { return changes(c, col) }) {
				movers = append(movers, c)
				holders[p.indexEntry(u, c, p.oldValue)] = c
			}
		}
		delete(holders, value.Null)
		for _, taker := range movers {
			holder := holders[p.indexEntry(u, taker, p.newValue)]
			if holder == nil || holder == taker {
				continue
			}
			if !yield(taker, holder) {
				return
			}
		}
	}
}

// nullEntry stands for NULL in an index of one column in which it clashes. No column has its kind.
var nullEntry = value.Duration(0)

// indexEntry returns the values that c has in u, as one. It is NULL if the row clashes
// with no other because one of them is.
func (p *Plan) indexEntry(u model.Unique, c *diff.Change, valueOf func(*diff.Change, *model.Column) value.Value) value.Value {
	values := make([]value.Value, len(u.On))
	for i, col := range u.On {
		at := slices.Index(c.Entity.Parent, col)
		if at >= 0 {
			values[i] = p.parent(c)[at]
		} else if col.Entity == c.Entity {
			values[i] = valueOf(c, col)
		}
		if values[i].IsNull() && !u.NullsClash {
			return value.Null
		}
	}
	return cmp.Or(value.Tuple(values), nullEntry)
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
func layers(rows []*diff.Change, after map[*diff.Change][]*diff.Change) [][]*diff.Change {
	waiting := map[*diff.Change]int{}          // for how many rows each still waits
	frees := map[*diff.Change][]*diff.Change{} // the rows that wait for each
	var ready []*diff.Change
	for _, c := range rows {
		waiting[c] = len(after[c])
		if waiting[c] == 0 {
			ready = append(ready, c)
		}
		for _, holder := range after[c] {
			frees[holder] = append(frees[holder], c)
		}
	}
	var sorted [][]*diff.Change
	for len(ready) > 0 {
		sorted = append(sorted, ready)
		var freed []*diff.Change
		for _, holder := range ready {
			for _, c := range frees[holder] {
				waiting[c]--
				if waiting[c] == 0 {
					freed = append(freed, c)
				}
			}
		}
		ready = freed
	}
	stuck := slices.DeleteFunc(slices.Clone(rows), func(c *diff.Change) bool { return waiting[c] == 0 })
	return append(sorted, stuck)
}

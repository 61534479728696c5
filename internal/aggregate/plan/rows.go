package plan

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file puts rows into steps. Rows share a step if they name the same columns.

func (p *Plan) lock(roots *group) {
	e := roots.entity
	held := slices.Concat(roots.updated, roots.deleted)
	if len(held) == 0 {
		return
	}
	// One root's own statement takes the lock, if it has one and it comes first.
	if c := held[0]; len(held) == 1 && (len(c.Children) == 0 || c.Op != diff.Deleted && (e.Version != nil || c.Op == diff.Updated)) {
		return
	}
	s := Step{Op: Lock, Entity: e, Match: address(e), Len: len(held), Check: true}
	for _, c := range held {
		s.Cells = p.appendAddress(s.Cells, c, 0)
	}
	p.steps = append(p.steps, s)
}

func (p *Plan) insert(g *group) {
	e := g.entity
	p.newShapes()
	var cols []*model.Column
	// Given keys go first, so that a generated one does not take their place.
	for _, generate := range []bool{false, true} {
		for i, c := range g.inserted {
			if generates(c) != generate {
				continue
			}
			cols = cols[:0]
			for _, col := range e.Columns {
				if !col.ReadOnly && (col != e.Generated && col.Default == "" || !col.IsZero(c.Row)) {
					cols = append(cols, col)
				}
			}
			cols = append(cols, e.LazyColumns...)
			s, isNew := p.step(Insert, e, 0, cols)
			if isNew {
				s.Set, s.Generate = slices.Concat(e.AllColumns()[:e.Lead()], cols), generate
				if len(p.shapes) == 1 {
					s.Cells = make([]value.Value, 0, (len(g.inserted)-i)*len(s.Set))
				}
			}
			if generate {
				s.inserted = append(s.inserted, c)
			}
			s.Cells = append(s.Cells, p.parent(c)...)
			for _, col := range s.Set[len(e.Parent):] {
				s.Cells = append(s.Cells, p.newValue(c, col))
			}
		}
	}
}

func (p *Plan) update(g *group) {
	if len(g.updated) == 0 {
		return
	}
	e := g.entity
	o := p.order(g)
	for _, name := range o.postponed {
		p.steps = append(p.steps, Step{Op: Postpone, Entity: e, Constraint: name})
	}
	p.newShapes()
	for _, park := range o.parked {
		p.updateRow(park.change, []*model.Column{park.column}, o.positions, func(*model.Column) value.Value { return park.at })
		if park.column == e.Position {
			o.positions[park.change] = park.at.Num()
		}
	}
	var cols []*model.Column
	for _, layer := range o.layers {
		p.newShapes()
		for _, c := range layer {
			if cols = append(cols[:0], c.Columns...); c.Moved() {
				cols = append(cols, e.Position)
			}
			if e.Version != nil {
				cols = append(cols, e.Version)
			}
			if len(cols) > 0 {
				p.updateRow(c, cols, o.positions, func(col *model.Column) value.Value { return p.newValue(c, col) })
			}
		}
	}
	for _, name := range o.postponed {
		p.steps = append(p.steps, Step{Op: Enforce, Entity: e, Constraint: name})
	}
}

func (p *Plan) updateRow(c *diff.Change, cols []*model.Column, parked map[*diff.Change]int64, valueOf func(*model.Column) value.Value) {
	s, isNew := p.step(Update, c.Entity, 0, cols)
	if isNew {
		s.Set, s.Match, s.Check = slices.Clone(cols), address(c.Entity), true
		s.Cells = make([]value.Value, 0, len(s.Set)+len(s.Match))
	}
	for _, col := range cols {
		s.Cells = append(s.Cells, valueOf(col))
	}
	position, ok := parked[c]
	if !ok {
		position = c.Old.Position()
	}
	s.Cells = p.appendAddress(s.Cells, c, position)
}

// detach takes the nodes that move away from their parents.
func (p *Plan) detach(g *group) {
	p.newShapes()
	for _, c := range g.reparented {
		low := g.entity.Lower()
		link := low.Parent[low.Scope:]
		p.updateNode(c, nil, link, make([]value.Value, len(link)))
	}
}

// attach gives the nodes that move their new parents, and their other changes.
func (p *Plan) attach(g *group) {
	e := g.entity
	p.newShapes()
	for _, c := range g.reparented {
		cols, cells := slices.Clone(e.AllColumns()[:e.Lead()]), slices.Clone(p.parent(c))
		cols = append(cols, c.Columns...)
		for _, col := range cols[len(cells):] {
			cells = append(cells, p.newValue(c, col))
		}
		p.updateNode(c, c.Columns, cols, cells)
	}
}

// updateNode updates a node of a tree, whoever its parent is at the moment.
func (p *Plan) updateNode(c *diff.Change, shape, cols []*model.Column, cells []value.Value) {
	low, identity := c.Entity.Lower(), p.identity(c)
	s, isNew := p.step(Update, low, 0, shape)
	if isNew {
		s.Set, s.Match, s.Check = cols, low.Identity(), true
	}
	s.Cells = append(append(s.Cells, cells...), identity[len(identity)-len(s.Match):]...)
}

// The ways to find the rows to delete.
const (
	byAddress = iota
	byOwner
	byContent
)

func (p *Plan) delete(g *group) {
	e := g.entity
	p.newShapes()
	var swept *diff.Change
	for _, c := range g.deleted {
		switch {
		case !c.Old.Exists() || c.Old.Loose() || c.Owner != nil && c.Owner.Op == diff.Deleted && e.IsLeaf():
			if c.Owner != swept {
				s, _ := p.step(Delete, e, byOwner, nil)
				s.Match, s.Cells, swept = e.Parent, append(s.Cells, p.parent(c)...), c.Owner
			}
		case e.IsValue() && e.Position == nil:
			p.deleteValue(c)
		default:
			s, isNew := p.step(Delete, e, byAddress, nil)
			if isNew {
				s.Match, s.Check = address(e), e.Owner == nil
			}
			s.Cells = p.appendAddress(s.Cells, c, c.Old.Position())
		}
	}
}

func (p *Plan) deleteValue(c *diff.Change) {
	e := c.Entity
	var match, null []*model.Column
	cells := slices.Clone(p.parent(c))
	for _, col := range e.Columns {
		if v := p.oldValue(c, col); col.Mirrors == nil && v.IsNull() {
			null = append(null, col)
		} else if col.Mirrors == nil {
			match, cells = append(match, col), append(cells, v)
		}
	}
	s, _ := p.step(Delete, e, byContent, null)
	s.Match, s.Null, s.Exact, s.Cells = slices.Concat(e.Parent, match), null, true, append(s.Cells, cells...)
}

// newShapes keeps later rows out of the steps made so far.
func (p *Plan) newShapes() { clear(p.shapes) }

// step counts a row into the step for its variant and columns.
func (p *Plan) step(op Op, e *model.Entity, variant byte, cols []*model.Column) (s *Step, isNew bool) {
	var space [64]byte
	shape := append(space[:0], variant)
	for _, col := range cols {
		if col == e.Position {
			shape = append(shape, 0xff, 0xff)
		} else {
			shape = append(shape, byte(col.Index>>8), byte(col.Index))
		}
	}
	at, ok := p.shapes[string(shape)]
	if !ok {
		if p.shapes == nil {
			p.shapes = map[string]int{}
		}
		at, p.steps = len(p.steps), append(p.steps, Step{Op: op, Entity: e})
		p.shapes[string(shape)] = at
	}
	p.steps[at].Len++
	return &p.steps[at], !ok
}

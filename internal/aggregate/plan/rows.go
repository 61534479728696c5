package plan

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file puts rows into steps. Rows share a step if they name the same columns.

// usualColumns is the room for one row's columns that needs no allocation.
const usualColumns = 16

func (p *Plan) lock(roots *group) {
	e := roots.entity
	held := slices.Concat(roots.updated, roots.deleted)
	if len(held) == 0 {
		return
	}
	if len(held) == 1 && locksItself(held[0]) && !p.Sweeps {
		return
	}
	s := Step{Op: Lock, Entity: e, Match: address(e), Within: p.Scope, Len: len(held), Check: true}
	for _, c := range held {
		s.Cells = p.appendAddress(s.Cells, c, 0)
	}
	p.steps = append(p.steps, s)
}

// locksItself reports whether a root's own statement takes its lock, which it does
// if the root has one and it comes first.
func locksItself(root *diff.Change) bool {
	if root.Op == diff.Deleted {
		return len(root.Children) == 0
	}
	return root.Op == diff.Updated || root.Entity.Version != nil || root.Entity.Updated != nil
}

// seekOtherSpellings looks for the keys of new roots where a unique index would not see them.
func (p *Plan) seekOtherSpellings(roots *group) {
	e := roots.entity
	if !e.GuessesKey() {
		return
	}
	s := Step{Op: Count, Entity: e, Match: e.Key, Vacant: true}
	for _, c := range roots.inserted {
		if !c.Unsought || generates(c) {
			continue
		}
		for _, other := range e.Spellings(p.identity(c))[1:] {
			s.Cells = append(s.Cells, other...)
			s.Len++
		}
	}
	if s.Len > 0 {
		p.steps = append(p.steps, s)
	}
}

func (p *Plan) insert(g *group) {
	p.newShapes()
	cols := make([]*model.Column, 0, usualColumns)
	// Given keys go first, so that a generated one does not take their place.
	for i, c := range g.inserted {
		if !generates(c) {
			cols = appendInsertedColumns(cols[:0], c)
			s := p.insertRow(c, cols, len(g.inserted)-i)
			if firstOfOwner := i == 0 || g.inserted[i-1].Owner != c.Owner; firstOfOwner {
				s.Beside += siblingsInRecount(c)
			}
			s.Contested = s.Contested || c.Contested
			p.clearFor(s, c)
		}
	}
	for i, c := range g.inserted {
		if generates(c) {
			cols = appendInsertedColumns(cols[:0], c)
			s := p.insertRow(c, cols, len(g.inserted)-i)
			s.Generate = true
			s.inserted = append(s.inserted, c)
		}
	}
}

// siblingsInRecount returns how many stored rows a recount cannot tell from the new row c.
func siblingsInRecount(c *diff.Change) int {
	e := c.Entity
	if !e.Redirects || !e.IsValue() || e.Position != nil {
		return 0
	}
	staying := c.Owner.Old.Children(slices.Index(c.Owner.Entity.Children, e)).Loaded().Len
	for _, sibling := range c.Owner.Children {
		if sibling.Entity != e || sibling.Op != diff.Deleted {
			continue
		}
		if goesWithSiblings(sibling) {
			return 0
		}
		staying--
	}
	return staying
}

// appendInsertedColumns appends the columns that the insert of c names, other than
// those of its parent and position.
func appendInsertedColumns(cols []*model.Column, c *diff.Change) []*model.Column {
	e := c.Entity
	for _, col := range e.Columns {
		if col.ReadOnly {
			continue
		}
		databaseFills := col == e.Generated || col.Default != ""
		if databaseFills && col.IsZero(c.Row) && col.HeldBy(c.Row) {
			continue
		}
		cols = append(cols, col)
	}
	cols = append(cols, e.LazyColumns...)
	return append(cols, e.Unheld...)
}

// insertRow adds c to the step that inserts cols, and returns that. A group's first
// step makes room for all of the rows that are left.
func (p *Plan) insertRow(c *diff.Change, cols []*model.Column, rowsLeft int) *Step {
	e := c.Entity
	s, isNew := p.step(Insert, e, onlyVariant, cols)
	if isNew {
		s.Set = slices.Concat(e.AllColumns()[:e.Lead()], cols)
		if len(p.shapes) == 1 {
			s.Cells = make([]value.Value, 0, rowsLeft*len(s.Set))
		}
	}
	s.Cells = append(s.Cells, p.parent(c)...)
	for _, col := range s.Set[len(e.Parent):] {
		s.Cells = append(s.Cells, p.newValue(c, col))
	}
	return s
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
		spot := func(*model.Column) value.Value { return park.at }
		p.updateRow(park.change, []*model.Column{park.column}, o.positions, spot)
		if park.column == e.Position {
			o.positions[park.change] = park.at.Num()
		}
	}
	cols := make([]*model.Column, 0, usualColumns)
	for _, layer := range o.layers {
		p.newShapes()
		for _, c := range layer {
			cols = appendUpdatedColumns(cols[:0], c)
			if len(cols) == 0 {
				continue
			}
			newValue := func(col *model.Column) value.Value { return p.newValue(c, col) }
			p.updateRow(c, cols, o.positions, newValue)
		}
	}
	for _, name := range o.postponed {
		p.steps = append(p.steps, Step{Op: Enforce, Entity: e, Constraint: name})
	}
}

// appendUpdatedColumns appends the columns that the update of c sets. Those that
// it also matches, the position and the version, come last.
func appendUpdatedColumns(cols []*model.Column, c *diff.Change) []*model.Column {
	cols = append(cols, c.Columns...)
	if c.Marking != diff.MarkStays {
		cols = append(cols, c.Entity.Mark)
	}
	if c.Entity.Updated != nil {
		cols = append(cols, c.Entity.Updated)
	}
	if c.Moved() {
		cols = append(cols, c.Entity.Position)
	}
	if c.Entity.Version != nil {
		cols = append(cols, c.Entity.Version)
	}
	return cols
}

func (p *Plan) updateRow(c *diff.Change, cols []*model.Column, parked map[*diff.Change]int64, valueOf func(*model.Column) value.Value) {
	s, isNew := p.step(Update, c.Entity, onlyVariant, cols)
	if isNew {
		s.Set = slices.Clone(cols)
		s.Match = address(c.Entity)
		s.Within = p.within(c.Entity)
		s.Check = true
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
		cols := slices.Clone(e.AllColumns()[:e.Lead()])
		cols = append(cols, c.Columns...)
		cols = append(cols, e.Stamps()...)
		cells := slices.Clone(p.parent(c))
		for _, col := range cols[len(cells):] {
			cells = append(cells, p.newValue(c, col))
		}
		p.updateNode(c, c.Columns, cols, cells)
	}
}

// updateNode updates a node of a tree, whoever its parent is at the moment.
func (p *Plan) updateNode(c *diff.Change, shape, cols []*model.Column, cells []value.Value) {
	low := c.Entity.Lower()
	identity := p.identity(c)
	s, isNew := p.step(Update, low, onlyVariant, shape)
	if isNew {
		s.Set = cols
		s.Match = low.Identity()
		s.Within = low.Shown()
		s.Check = true
	}
	s.Cells = append(s.Cells, cells...)
	s.Cells = append(s.Cells, identity[len(identity)-len(s.Match):]...)
}

func (p *Plan) delete(g *group) {
	e := g.entity
	p.newShapes()
	var swept *diff.Change // the last owner whose rows were all deleted
	for _, c := range g.deleted {
		switch {
		case e.Shown() != nil:
			p.mark(c)
		case goesWithSiblings(c):
			p.deleteByOwner(c, swept)
			swept = c.Owner
		case e.IsValue() && e.Position == nil:
			p.deleteByContent(c)
		default:
			p.deleteByAddress(c)
		}
	}
}

// goesWithSiblings reports whether c is deleted as one of all the rows that its
// owner has of that entity.
func goesWithSiblings(c *diff.Change) bool {
	if !c.Old.Exists() || c.Old.Loose() {
		return true
	}
	ownerDeleted := c.Owner != nil && c.Owner.Op == diff.Deleted
	return ownerDeleted && c.Entity.IsLeaf()
}

// deleteByOwner adds c's owner to the step, unless that is the one that was added last.
func (p *Plan) deleteByOwner(c, last *diff.Change) {
	s, _ := p.step(Delete, c.Entity, byOwner, nil)
	if c.Owner == last {
		s.Len--
	} else {
		s.Match = c.Entity.Parent
		s.Cells = append(s.Cells, p.parent(c)...)
	}
	if !c.Old.Exists() {
		s.Expected = Unknown
	} else if s.Expected != Unknown {
		s.Expected++
	}
}

func (p *Plan) deleteByAddress(c *diff.Change) {
	e := c.Entity
	s, isNew := p.step(Delete, e, byAddress, nil)
	if isNew {
		s.Match = address(e)
		s.Within = p.within(e)
		s.Check = e.Owner == nil
	}
	s.Expected++
	s.Cells = p.appendAddress(s.Cells, c, c.Old.Position())
}

func (p *Plan) deleteByContent(c *diff.Change) {
	e := c.Entity
	var match, null []*model.Column
	cells := slices.Clone(p.parent(c))
	for _, col := range e.Columns {
		v := p.oldValue(c, col)
		switch {
		case col.Mirrors != nil: // it only repeats a parent column
		case v.IsNull():
			null = append(null, col)
		default:
			match = append(match, col)
			cells = append(cells, v)
		}
	}
	s, _ := p.step(Delete, e, byContent, null)
	s.Match = slices.Concat(e.Parent, match)
	s.Null = null
	s.Exact = true
	s.Expected++
	s.Cells = append(s.Cells, cells...)
}

// A variant keeps apart the steps of one op that name the same columns.
type variant byte

const (
	onlyVariant variant = iota // of an insert or an update

	// The ways to find the rows to delete.
	byAddress
	byOwner
	byContent
)

// newShapes keeps later rows out of the steps made so far.
func (p *Plan) newShapes() { clear(p.shapes) }

// step counts a row into the step for its variant and columns.
func (p *Plan) step(op Op, e *model.Entity, v variant, cols []*model.Column) (s *Step, isNew bool) {
	var space [64]byte
	shape := append(space[:0], byte(v))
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
		at = len(p.steps)
		p.steps = append(p.steps, Step{Op: op, Entity: e})
		p.shapes[string(shape)] = at
	}
	p.steps[at].Len++
	return &p.steps[at], !ok
}

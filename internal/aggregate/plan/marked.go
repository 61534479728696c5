package plan

import (
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the children that are marked in place of being deleted. No snapshot has them
// afterwards, so whatever must get rid of them goes by their keys or their owners.

// staysWithMarked reports whether a row is left as it is because its owner is being marked.
// The nodes of a tree are each marked.
func staysWithMarked(c *diff.Change) bool {
	return c.Owner.Op == diff.Deleted && c.Owner.Entity.Shown() != nil && !c.Entity.Recursive
}

// mark adds a child that has been removed to the step that marks it.
func (p *Plan) mark(c *diff.Change) {
	e := c.Entity
	s, isNew := p.step(Mark, e, byAddress, nil)
	if isNew {
		s.Set = append(e.Stamps(), e.Mark)
		s.Match = address(e)
		s.Within = e.Shown()
	}
	for _, col := range s.Set {
		s.Cells = append(s.Cells, p.newValue(c, col))
	}
	s.Expected++
	s.Cells = p.appendAddress(s.Cells, c, 0)
}

// clearFor has the insert of c make room, if a marked row may have its key. What that row owns
// goes first, or it would be the new one's.
func (p *Plan) clearFor(insert *Step, c *diff.Change) {
	e := c.Entity
	if e.Shown() == nil || c.Owner.Op == diff.Inserted {
		return
	}
	if insert.Clear == nil {
		below, ok := e.Replaceable()
		if !ok {
			return
		}
		for _, owned := range below {
			insert.Clear = append(insert.Clear, Step{Op: Delete, Entity: owned.Entity, Match: owned.Match})
		}
		insert.Clear = append(insert.Clear, Step{Op: Delete, Entity: e, Match: e.Identity(), Beyond: e.Shown()})
	}
	for i := range insert.Clear {
		p.addOwner(&insert.Clear[i], p.identity(c))
	}
}

// addOwner adds to a step the end of an identity, as far as it matches that.
func (p *Plan) addOwner(s *Step, identity []value.Value) {
	for i, v := range identity[len(identity)-len(s.Match):] {
		if !s.Match[i].Stored.Flexible {
			v = p.fit(s.Match[i], v)
		}
		s.Cells = append(s.Cells, v)
	}
	s.Len++
}

// Owner is a stored row that may own others, and may be marked.
type Owner struct {
	Parent, Identity []value.Value // as they are stored
}

// sweep deletes all that the deleted roots own.
func (p *Plan) sweep(roots *group) {
	if !p.Sweeps {
		return
	}
	identities := ownedBy(roots.entity, p.Owners[0], nil) // as their children's Parent has them
	if p.Owners == nil {
		for _, c := range roots.deleted {
			identities = append(identities, p.identity(c))
		}
	}
	for _, child := range roots.entity.OwnTables() {
		p.sweepBelow(child, p.Owners[child.Index], identities, 0)
	}
}

// sweepBelow deletes the rows of e that have some owners, after what they own themselves.
// Rows has them, unless e is a leaf.
func (p *Plan) sweepBelow(e *model.Entity, rows []Owner, owners [][]value.Value, depth int) {
	if len(owners) == 0 || depth > model.MaxDepth {
		return
	}
	s := Step{Op: Delete, Entity: e, Match: e.Parent, Null: e.Unparent, Expected: Unknown}
	for _, owner := range owners {
		p.addOwner(&s, owner)
	}
	identities := ownedBy(e, rows, owners)
	for _, child := range e.OwnTables() {
		p.sweepBelow(child, p.Owners[child.Index], identities, depth+1)
	}
	p.steps = append(p.steps, s)
}

// ownedBy returns the identities of those rows of e that belong to some owners. Only the
// levels of a tree have others.
func ownedBy(e *model.Entity, rows []Owner, owners [][]value.Value) (identities [][]value.Value) {
	isOwner := map[value.Value]bool{}
	for _, owner := range owners {
		isOwner[value.Tuple(owner[len(owner)-len(e.Parent):])] = true
	}
	for _, row := range rows {
		if !e.InTree() || isOwner[value.Tuple(row.Parent)] {
			identities = append(identities, row.Identity)
		}
	}
	return identities
}

package plan

import (
	"cmp"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/values/value"
)

// Plan saves the diffs of aggregates of one model, in this order:
//
//  1. Roots are locked, updated and inserted, in key order. The version check
//     comes first, and writers of the same aggregates queue up here.
//  2. Children are deleted or marked, the deepest first, which frees their unique values.
//  3. Children are updated.
//  4. Children are inserted, level by level.
//  5. Roots are deleted.
//
// A node that moves within a tree leaves its parent before 2, so that the parent
// can be deleted, and joins its new one during 4, when that one exists.
//
// The steps come in waves. A wave ends where the next level needs keys that the
// database has yet to generate.
type Plan struct {
	Terms
	roots   []*diff.Change
	groups  []*group // by depth, then in the order of declaration
	started bool
	next    int // the first group whose inserts are not yet planned

	steps      []Step // of the current wave
	shapes     map[string]int
	identities map[*diff.Change][]value.Value
	err        error // the first; it sticks

	edits map[*diff.Change]*undo.Edits // by root: what has been written to the structs
}

// Terms are what a plan needs to know beside the diffs.
type Terms struct {
	Scope []model.Filter // that the stored roots must be in
	Now   time.Time      // for stamps and marks

	// Sweeps says that roots are deleted whose changes list no children, since some of those
	// may be hidden. If any of them own others, Owners has those and the roots, by the Index of
	// their entity.
	Sweeps bool
	Owners map[int][]Owner
}

// A group is the changed rows of one entity at one depth.
type group struct {
	entity                     *model.Entity
	depth                      int
	inserted, updated, deleted []*diff.Change
	reparented                 []*diff.Change
}

func (g *group) holds(e *model.Entity, depth int) bool {
	return g.entity == e && g.depth == depth
}

// New plans the saving of roots, which it reorders.
func New(roots []*diff.Change, terms Terms) *Plan {
	p := &Plan{Terms: terms, roots: roots}
	p.sortRoots()
	var last *group
	for _, root := range roots {
		last = p.collect(root, 0, last)
	}
	slices.SortFunc(p.groups, func(a, b *group) int {
		return cmp.Or(cmp.Compare(a.depth, b.depth), cmp.Compare(a.entity.Index, b.entity.Index))
	})
	p.refuseSharedRows()
	return p
}

func (p *Plan) sortRoots() {
	if len(p.roots) < 2 {
		return
	}
	type keyed struct {
		key   []value.Value
		index int
		root  *diff.Change
	}
	order := make([]keyed, len(p.roots))
	for i, root := range p.roots {
		order[i] = keyed{index: i, root: root}
		if !generates(root) {
			order[i].key = p.identity(root)
		}
	}
	slices.SortFunc(order, func(a, b keyed) int {
		return cmp.Or(slices.CompareFunc(a.key, b.key, value.Compare), cmp.Compare(a.index, b.index))
	})
	for i := range order {
		p.roots[i] = order[i].root
	}
}

// collect files c and its children in groups. The hint is the group last used.
func (p *Plan) collect(c *diff.Change, depth int, hint *group) *group {
	g := hint
	if g == nil || !g.holds(c.Entity, depth) {
		g = p.groupFor(c.Entity, depth)
	}
	switch {
	case c.Reparented:
		g.reparented = append(g.reparented, c)
	case c.Op == diff.Inserted:
		g.inserted = append(g.inserted, c)
	case c.Op == diff.Deleted:
		g.deleted = append(g.deleted, c)
	case c.Op == diff.Updated, depth == 0:
		g.updated = append(g.updated, c)
	}
	var last *group
	for _, child := range c.Children {
		if !staysWithMarked(child) {
			last = p.collect(child, depth+1, last)
		}
	}
	return g
}

// groupFor returns the group of e at depth, which it adds if there is none.
func (p *Plan) groupFor(e *model.Entity, depth int) *group {
	for _, g := range p.groups {
		if g.holds(e, depth) {
			return g
		}
	}
	g := &group{entity: e, depth: depth}
	p.groups = append(p.groups, g)
	return g
}

// Next returns the steps of the next wave, and whether it is the last. Once they
// have run, the caller calls Absorb.
func (p *Plan) Next() (steps []Step, last bool, err error) {
	p.steps = make([]Step, 0, len(p.groups))
	if !p.started {
		p.start()
	}
	for ; p.next < len(p.groups); p.next++ {
		g := p.groups[p.next]
		if slices.ContainsFunc(g.inserted, waitsForKey) || slices.ContainsFunc(g.reparented, waitsForKey) {
			return p.steps, false, p.err
		}
		p.attach(g)
		p.insert(g)
	}
	roots := p.groups[0]
	p.delete(roots)
	return p.steps, true, p.err
}

// start plans all that comes before the inserts of children, none of which needs
// a generated key.
func (p *Plan) start() {
	roots, children := p.groups[0], p.groups[1:]
	p.lock(roots)
	p.update(roots)
	p.seekOtherSpellings(roots)
	p.insert(roots)
	p.sweep(roots)
	for _, g := range children {
		p.detach(g)
	}
	for _, g := range slices.Backward(children) {
		p.delete(g)
	}
	for _, g := range children {
		p.update(g)
	}
	p.started = true
	p.next = 1
}

// generates reports whether the database has yet to generate the key of c.
func generates(c *diff.Change) bool {
	return c.Op == diff.Inserted && c.Entity.Generated != nil && c.Entity.Generated.IsZero(c.Row)
}

// waitsForKey reports whether a key that c depends on is yet to be generated.
func waitsForKey(c *diff.Change) bool {
	for owner := c.Owner; owner != nil && owner.Op == diff.Inserted; owner = owner.Owner {
		if generates(owner) {
			return true
		}
	}
	return false
}

// Certain reports whether nothing on this side can fail the current wave, so that a
// commit may travel with it.
func (p *Plan) Certain() bool {
	return !slices.ContainsFunc(p.steps, func(s Step) bool {
		if s.Op == Insert && s.Entity.Ruled && !s.Entity.Redirects {
			return true
		}
		return s.Generate && (s.Entity.Redirects || !alwaysFits(s.Entity.Generated))
	})
}

// alwaysFits reports whether a key's field can hold whatever the database generates.
func alwaysFits(key *model.Column) bool {
	return key.Stored.Serial && key.Codec.Suits.Bits >= key.Stored.Bits
}

// ReadsBack reports whether the database fills columns of the rows written.
func (p *Plan) ReadsBack() bool {
	return slices.ContainsFunc(p.groups, func(g *group) bool {
		staysShown := slices.ContainsFunc(g.updated, func(c *diff.Change) bool { return c.Marking != diff.Marked })
		return g.entity.ReadsBack && (staysShown || len(g.inserted)+len(g.reparented) > 0)
	})
}

package dialect

import (
	"slices"
	"strconv"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// This file writes the joins that lead from an aggregate's root to the rows of
// one of its entities.

// Roots says which roots a read starts from. They have the alias t0.
type Roots struct {
	From  func() // writes them as a FROM item; nil if an outer query provides them
	Where func() // writes a condition on them; may be nil
}

// A walk is a recursive CTE with the identity of every node of a tree.
const walk = "granary_walk"

// ParentRefs refers to the values of e's parent columns as its owner has them.
// The child's own may differ in padding, case or type, and still be equal in SQL.
func ParentRefs(e *model.Entity) []Ref {
	if e.Owner == nil {
		return nil
	}
	refs := ownerRefs(e)
	if !e.Recursive {
		return refs
	}
	for i := range refs {
		refs[i] = Ref{Column: refs[i].Column, alias: walk, number: e.Index, slot: i}
	}
	return refs
}

func ownerRefs(e *model.Entity) []Ref {
	identity := identityRefs(e.Owner)
	return identity[len(identity)-len(e.Parent):]
}

func identityRefs(e *model.Entity) []Ref {
	return append(ParentRefs(e)[:e.Scope], Refs(Own, e.Key)...)
}

// Reach writes the FROM and WHERE clauses that yield e's rows.
func (w *Writer) Reach(e *model.Entity, roots Roots) {
	// The joins start at the root, or at the walk of the nearest tree.
	chain := []*model.Entity{e}
	for chain[0].Owner != nil && !chain[0].Recursive {
		chain = slices.Insert(chain, 0, chain[0].Owner)
	}
	w.joinTables(chain, roots)
	w.joinConditions(chain, roots)
	w.GroupBy(e, ParentRefs(e))
}

// joinTables writes the FROM clause for a chain of entities, each of which owns the next.
func (w *Writer) joinTables(chain []*model.Entity, roots Roots) {
	from := w.clause(" FROM ", " CROSS JOIN ")
	for _, link := range chain {
		if link.Recursive {
			from()
			w.SQL(walk)
			w.Int(link.Index)
		}
		if link.Owner != nil {
			from()
			w.Aliased(link)
		} else if roots.From != nil {
			from()
			roots.From()
		}
	}
}

// joinConditions writes the WHERE clause that goes with joinTables.
func (w *Writer) joinConditions(chain []*model.Entity, roots Roots) {
	where := w.clause(" WHERE ", " AND ")
	for _, link := range chain {
		if link.Owner != nil {
			where()
			w.Owned(link, ParentRefs(link))
		} else if roots.Where != nil {
			where()
			roots.Where()
		}
	}
}

// GroupBy writes the GROUP BY clause, if e counts the rows of each owner.
func (w *Writer) GroupBy(e *model.Entity, owner []Ref) {
	if e.Counts {
		w.SQL(" GROUP BY ")
		w.List(owner)
	}
}

// Owned writes the condition that a row of e belongs to the given owner.
func (w *Writer) Owned(e *model.Entity, owner []Ref) {
	for i, ref := range owner {
		w.Sep(i, " AND ")
		w.Ref(Own(e.Parent[i]))
		w.SQL(" = ")
		w.Ref(ref)
	}
	w.AndShown(e)
	if s := w.Tailed; s != nil && s.Tail > 0 && s.Parts[0] == e && e.Rank() != nil {
		w.inTail(e, owner, s.Tail)
	}
}

// inTail adds the condition that a row of e ranks no lower than the nth from the end of its list.
func (w *Writer) inTail(e *model.Entity, owner []Ref, n int) {
	rank, sibling := e.Rank(), aliased("n", 0)
	nth := func() {
		w.SQL("(SELECT ")
		w.Ref(sibling(rank))
		w.SQL(" FROM ")
		w.Table(e.Table)
		w.SQL(" AS n0 WHERE ")
		w.linkedExactly(owner, Refs(sibling, e.Parent))
		w.AndNull(Refs(sibling, e.Unparent))
		w.AndWithin(e.Shown(), sibling)
		w.SQL(" AND ")
		w.Ref(sibling(rank))
		w.SQL(" IS NOT NULL ORDER BY 1 DESC LIMIT 1 OFFSET ")
		w.Int(n - 1)
		w.SQL(")")
	}
	w.SQL(" AND (")
	w.Ref(Own(rank))
	if rank.Stored.HasNulls() && !rank.IsKey {
		w.SQL(" < ")
		nth()
		w.SQL(") IS NOT TRUE")
		return
	}
	w.SQL(" >= COALESCE(")
	nth()
	w.SQL(", -9223372036854775808))")
}

// clause returns a function that writes first, and after that rest.
func (w *Writer) clause(first, rest string) func() {
	return func() {
		w.SQL(first)
		first = rest
	}
}

// Trees returns the recursive entities that must be walked to reach the given
// ones, the outermost first.
func Trees(entities ...*model.Entity) (trees []*model.Entity) {
	for _, e := range entities {
		for ; e != nil; e = e.Owner {
			if e.Recursive && !slices.Contains(trees, e) {
				trees = append(trees, e)
			}
		}
	}
	slices.SortFunc(trees, func(a, b *model.Entity) int { return a.Index - b.Index })
	return trees
}

// Walk writes the CTE that Reach expects for the recursive entity e. It stops
// just past the nesting limit, which the assembler then reports. Around wraps
// each of its two selects.
func (w *Writer) Walk(e *model.Entity, roots Roots, around func(write func())) {
	w.SQL(walk)
	w.Int(e.Index)
	w.SQL("(")
	for i := range e.Parent {
		w.SQL("c")
		w.Int(i)
		w.SQL(", ")
	}
	w.SQL("depth) AS (")
	around(func() {
		w.SQL("SELECT ")
		w.List(ownerRefs(e))
		w.SQL(", 0")
		w.Reach(e.Owner, roots)
	})
	w.SQL(" UNION ALL ")
	around(func() {
		depth := walk + strconv.Itoa(e.Index) + ".depth"
		w.SQL("SELECT ")
		w.List(identityRefs(e))
		w.SQL(", ", depth, " + 1")
		w.Reach(e, roots)
		w.SQL(" AND ", depth, " < ")
		w.Int(model.MaxDepth)
	})
	w.SQL(")")
}

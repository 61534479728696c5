package sqldb

import (
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
)

// A union is the statement that loads a selection: one UNION ALL with a branch
// for each entity. Being one statement, it reads one snapshot, and it multiplies
// no rows. A row starts with its branch's number.
type union struct {
	branches []branch
	width    int

	// The text is cut where it depends on the read: part, gap, part, ..., gap, part.
	parts [][]byte
	gaps  []gap
	size  int // of all parts
}

// A gap writes a piece of a union for one read. Keys is those of its keys that the statement is for.
type gap func(b *builder, r *backend.Read, keys dialect.Grid)

// union writes u with its gaps filled.
func (b *builder) union(u *union, r *backend.Read, keys dialect.Grid) {
	for i, part := range u.parts {
		b.Text = append(b.Text, part...)
		if i < len(u.gaps) {
			u.gaps[i](b, r, keys)
		}
	}
}

type branch struct {
	set    int // see dialect.Set
	entity *model.Entity
	refs   []dialect.Ref
	slots  []int // the result column of each ref

	detachesJSON bool // it is sorted, and its JSON must stay out of that
}

// unionKind is the key under which a selection remembers a union.
type unionKind struct {
	locking, paged bool
	targets        string // tells those of a paged one from any others
}

func (db *DB) unionOf(r *backend.Read, kind unionKind) *union {
	for _, t := range r.Targets {
		kind.targets += fmt.Sprintf("%d %p %p;", t.Source, t.Selection, t.Columns[0])
		for _, col := range t.Columns[1:] {
			kind.targets += fmt.Sprintf("%p;", col)
		}
	}
	if known, ok := r.Selection.Memo.Load(kind); ok {
		return known.(*union)
	}
	u := &union{width: 1}
	positions := map[string][]int{}
	u.layOut(db.engine, positions, 0, r.Selection, kind)
	for i, t := range r.Targets {
		u.layOut(db.engine, positions, 1+i, t.Selection, kind)
	}
	u.write(db.builder(0), r, kind)
	r.Selection.Memo.Store(kind, u)
	return u
}

// layOut adds the branches of a set, and gives each column a position. Branches share one only where the engine
// would convert neither column.
func (u *union) layOut(engine Engine, positions map[string][]int, set int, s *model.Selection, kind unionKind) {
	for _, e := range append([]*model.Entity{s.Top}, s.Parts...) {
		br := branch{set: set, entity: e, refs: dialect.Refs(dialect.Own, e.AllColumns())}
		if e == s.Top {
			br.refs = dialect.Refs(dialect.Own, s.TopColumns())
		}
		if !foundByOwnKey(e, s, kind) {
			copy(br.refs, dialect.ParentRefs(e))
		}
		used := map[string]int{}
		for _, r := range br.refs {
			group, _ := engine.Slot(&r.Column.Stored.Type)
			if used[group] == len(positions[group]) {
				positions[group] = append(positions[group], u.width)
				u.width++
			}
			br.slots = append(br.slots, positions[group][used[group]])
			used[group]++
		}
		u.branches = append(u.branches, br)
	}
}

// foundByOwnKey reports whether the branch of e needs no join with the roots.
func foundByOwnKey(e *model.Entity, s *model.Selection, kind unionKind) bool {
	return !kind.paged && s.Tail == 0 && e.FoundByOwnKey()
}

// write fills the union's parts.
func (u *union) write(b *builder, r *backend.Read, kind unionKind) {
	s := r.Selection
	if !kind.locking { // else the subquery that finds the tail would not see what the lock sees
		b.Tailed = s
	}
	w := &unionWriter{builder: b, union: u, kind: kind, selection: s}
	trees := dialect.Trees(s.Parts...)
	for i, tree := range trees {
		if i == 0 && !kind.paged {
			w.SQL("WITH RECURSIVE ")
		} else {
			w.SQL(", ")
		}
		w.Walk(tree, w.startingRoots(), w.around)
	}
	for i, t := range r.Targets {
		w.SQL(", ")
		w.cte(dialect.Set(1+i), b.can.RepeatsCTEs, func() {
			w.TargetKeys(t.Selection.Model, t.Source, t.Columns)
			w.leave(func(b *builder, r *backend.Read, _ dialect.Grid) { b.AndWithin(r.Targets[i].Scope, dialect.Own) })
		})
	}
	if kind.paged || len(trees) > 0 {
		w.SQL(" ")
	}
	for i := range u.branches {
		w.Sep(i, " UNION ALL ")
		w.around(func() { w.branch(i) })
	}
	w.cut()
}

// A unionWriter writes the text of a union that has been laid out.
type unionWriter struct {
	*builder
	union     *union
	kind      unionKind
	selection *model.Selection
}

// cut ends a part of the text.
func (w *unionWriter) cut() {
	w.union.parts = append(w.union.parts, w.Text)
	w.union.size += len(w.Text)
	w.Text = nil
}

// leave leaves a gap in the text.
func (w *unionWriter) leave(fill gap) {
	w.cut()
	w.union.gaps = append(w.union.gaps, fill)
}

// keys leaves room for the condition that cols of e have one of the roots' keys, and that a root
// is in the read's scope.
func (w *unionWriter) keys(e *model.Entity, cols []*model.Column) {
	refs := dialect.Refs(dialect.Own, cols)
	w.leave(func(b *builder, r *backend.Read, keys dialect.Grid) {
		b.In(refs, keys)
		if e.Owner == nil {
			b.AndWithin(r.Scope, dialect.Own)
		}
	})
	w.AndShown(e)
}

// startingRoots returns the roots of the page, or else those with the keys.
func (w *unionWriter) startingRoots() dialect.Roots {
	if w.kind.paged {
		return w.SetRoots(0)
	}
	root := w.selection.Top
	return dialect.Roots{
		From:  func() { w.Aliased(root) },
		Where: func() { w.keys(root, root.Key) },
	}
}

// around writes one select, as a locking read if the union is one. Under a
// snapshot, only a locking read sees what the root's lock waited for.
func (w *unionWriter) around(writeSelect func()) {
	if !w.kind.locking {
		writeSelect()
		return
	}
	w.SQL("(")
	writeSelect()
	w.SQL(" LOCK IN SHARE MODE)")
}

func (w *unionWriter) branch(number int) {
	br := &w.union.branches[number]
	e := br.entity
	switch {
	case w.kind.paged && number == 0:
		w.rankedRoots(br)
	case br.set > 0 && e.Owner == nil:
		w.selectList(number, br, w.union.width)
		w.FromSet(br.set, e)
	case br.set > 0:
		w.selectList(number, br, w.union.width)
		w.Reach(e, w.SetRoots(br.set))
	case foundByOwnKey(e, w.selection, w.kind):
		w.selectList(number, br, w.union.width)
		w.SQL(" FROM ")
		w.Aliased(e)
		w.SQL(" WHERE ")
		w.keys(e, e.Parent)
		w.GroupBy(e, br.refs[:len(e.Parent)])
	default:
		w.selectList(number, br, w.union.width)
		w.Reach(e, w.startingRoots())
	}
}

// rankedRoots writes the roots' branch of a paged union.
func (w *unionWriter) rankedRoots(br *branch) {
	w.SQL("SELECT -ranked.granary_rank")
	w.slots(0, br, w.union.width)
	w.SQL(" FROM ")
	w.leave((*builder).ranks)
	w.SQL(" AS ranked CROSS JOIN ")
	w.Aliased(br.entity)
	w.SQL(" WHERE ")
	for i, c := range br.entity.Key {
		w.Sep(i, " AND ")
		w.Ref(dialect.Own(c))
		w.SQL(" = ranked.")
		w.Ident(c.Name)
	}
}

// selectList writes SELECT, a branch's number, and its columns.
func (b *builder) selectList(number int, br *branch, width int) {
	b.SQL("SELECT ")
	b.Int(number)
	b.slots(number, br, width)
}

// slots writes the result columns after the first, with NULL in those that the
// branch does not use.
func (b *builder) slots(number int, br *branch, width int) {
	for slot := 1; slot < width; slot++ {
		at := slices.Index(br.slots, slot)
		if at < 0 {
			b.SQL(", NULL")
		} else {
			_, prefix := b.engine.Slot(&br.refs[at].Column.Stored.Type)
			b.SQL(", ", prefix)
			b.output(br, br.refs[at])
		}
		if number == 0 { // a short name is cheaper to send than the expression
			b.SQL(" AS _")
			b.Int(slot)
		}
	}
}

func (b *builder) output(br *branch, r dialect.Ref) {
	if br.detachesJSON && r.Column.Stored.Purpose() == catalog.JSON {
		b.Detached(r)
		return
	}
	b.Output(r)
}

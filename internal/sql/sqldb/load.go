package sqldb

import (
	"context"
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// A union is the statement that loads a selection: one UNION ALL with a branch
// for each entity. Being one statement, it reads one snapshot, and it multiplies
// no rows. A row starts with its branch's number.
type union struct {
	branches []branch
	width    int

	// The text is cut where the keys go: part, keys, part, ..., keys, part. If it
	// is paged, it has two parts, and the roots' ranks go between them.
	parts [][]byte
	keyed [][]dialect.Ref
	size  int
}

type branch struct {
	entity *model.Entity
	refs   []dialect.Ref
	slots  []int // the result column of each ref
}

// unionKind is the key under which a selection remembers a union.
type unionKind struct{ locking, paged bool }

func (s *session) load(ctx context.Context, r *backend.Read) error {
	u := s.unionOf(r.Selection, unionKind{locking: r.Locked && s.snapshot && s.can.RowLocks})
	width := len(r.Selection.Top.Key)
	// Each statement holds whole aggregates.
	for keys := range slices.Chunk(r.Keys, width*s.mostRows(width*len(u.keyed))) {
		b := s.builder(u.size + 32*len(u.keyed))
		b.args = make([]any, 0, width*padded(len(keys)/width)*len(u.keyed))
		for i, part := range u.parts {
			if b.Text = append(b.Text, part...); i < len(u.keyed) {
				b.In(u.keyed[i], dialect.Grid{Cells: keys, Stride: width, Len: len(keys) / width})
			}
		}
		if err := s.query(ctx, b.statement(), nil, func(row []value.Value) error { return u.add(row, r.Into) }); err != nil {
			return err
		}
		if err := r.Into.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func (u *union) add(row []value.Value, into backend.Sink) error {
	number, err := row[0].AsInt()
	if err != nil || number < 0 || number >= int64(len(u.branches)) || len(row) < u.width {
		return errors.New("the server's answer is malformed")
	}
	br := &u.branches[number]
	br.pick(into.Add(br.entity), row)
	return nil
}

// pick takes the branch's cells out of a result row.
func (br *branch) pick(cells, row []value.Value) {
	for i, slot := range br.slots {
		cells[i] = row[slot]
		if t := &br.refs[i].Column.Stored; t.Class == catalog.Decimal && t.Scale > maxMeantScale && cells[i].IsStr() {
			cells[i] = value.Text(value.TrimZeros(cells[i].Str()))
		}
	}
}

// maxMeantScale is the most decimal places whose trailing zeros are kept. A
// column with more stands in for a decimal of any scale.
const maxMeantScale = 18

func (db *DB) unionOf(s *model.Selection, kind unionKind) *union {
	if known, ok := s.Memo.Load(kind); ok {
		return known.(*union)
	}
	u := &union{}
	u.layOut(db.engine, append([]*model.Entity{s.Top}, s.Parts...), kind)
	u.write(db.builder(0), s, kind)
	s.Memo.Store(kind, u)
	return u
}

// layOut gives each column a position. Branches share one only where the engine
// would convert neither column.
func (u *union) layOut(engine Engine, entities []*model.Entity, kind unionKind) {
	positions := map[string][]int{}
	u.width = 1
	for _, e := range entities {
		br := branch{entity: e, refs: dialect.Refs(dialect.Own, e.AllColumns())}
		if kind.paged || !byOwnKey(e) {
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

// byOwnKey reports whether e's rows can be found, and given to their root,
// without a join. Integers are the only keys that are spelled in just one way.
func byOwnKey(e *model.Entity) bool {
	notInt := func(c *model.Column) bool { return c.Stored.Class != catalog.Int }
	return e.Owner != nil && e.Owner.Owner == nil && !e.Recursive &&
		!slices.ContainsFunc(e.Parent, notInt) && !slices.ContainsFunc(e.Owner.Key, notInt)
}

func (u *union) write(b *builder, s *model.Selection, kind unionKind) {
	root := s.Top
	keys := func(e *model.Entity, cols []*model.Column) {
		u.parts, u.keyed = append(u.parts, b.Text), append(u.keyed, dialect.Refs(dialect.Own, cols))
		u.size, b.Text = u.size+len(b.Text), nil
		b.AndNull(dialect.Unparented(e))
	}
	roots := dialect.Roots{From: func() { b.Aliased(root) }, Where: func() { keys(root, root.Key) }}
	if kind.paged {
		roots = dialect.Roots{From: func() { b.SQL(page, " AS t0") }}
	}
	// Under a snapshot, only a locking read sees what the root's lock waited for.
	around := func(write func()) {
		if !kind.locking {
			write()
			return
		}
		b.SQL("(")
		write()
		b.SQL(" LOCK IN SHARE MODE)")
	}

	for i, tree := range dialect.Trees(s.Parts...) {
		if i == 0 && !kind.paged {
			b.SQL("WITH RECURSIVE ")
		} else {
			b.SQL(", ")
		}
		b.Walk(tree, roots, around)
	}
	if kind.paged || len(u.parts) > 0 {
		b.SQL(" ")
	}
	for i, br := range u.branches {
		b.Sep(i, " UNION ALL ")
		around(func() {
			switch e := br.entity; {
			case kind.paged && i == 0:
				u.ranked(b, &br)
			case !kind.paged && byOwnKey(e):
				b.selectList(i, &br, u.width, "")
				b.SQL(" FROM ")
				b.Aliased(e)
				b.SQL(" WHERE ")
				keys(e, e.Parent)
				b.GroupBy(e, br.refs[:len(e.Parent)])
			default:
				b.selectList(i, &br, u.width, "")
				b.Reach(e, roots)
			}
		})
	}
	u.parts, u.size = append(u.parts, b.Text), u.size+len(b.Text)
}

// ranked writes the roots' branch of a paged union.
func (u *union) ranked(b *builder, br *branch) {
	b.selectList(0, br, u.width, "-ranked.granary_rank")
	b.SQL(" FROM ")
	u.parts, b.Text = append(u.parts, b.Text), nil
	b.SQL(" AS ranked CROSS JOIN ")
	b.Aliased(br.entity)
	for i, c := range br.entity.Key {
		b.SQL([]string{" WHERE ", " AND "}[min(i, 1)])
		b.Ref(dialect.Own(c))
		b.SQL(" = ranked.")
		b.Ident(c.Name)
	}
}

// selectList writes a branch's columns, after its number or else after first.
func (b *builder) selectList(number int, br *branch, width int, first string) {
	if b.SQL("SELECT ", first); first == "" {
		b.Int(number)
	}
	for slot := 1; slot < width; slot++ {
		if at := slices.Index(br.slots, slot); at < 0 {
			b.SQL(", NULL")
		} else {
			_, prefix := b.engine.Slot(&br.refs[at].Column.Stored.Type)
			b.SQL(", ", prefix)
			b.Output(br.refs[at])
		}
		if number == 0 { // a short name is cheaper to send than the expression
			b.SQL(" AS _")
			b.Int(slot)
		}
	}
}

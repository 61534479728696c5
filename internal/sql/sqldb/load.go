package sqldb

import (
	"context"
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

func (s *session) load(ctx context.Context, r *backend.Read) error {
	locking := r.Locked && s.snapshot && s.can.RowLocks
	u := s.unionOf(r, unionKind{locking: locking})
	add := func(row []value.Value) error { return u.add(s.engine, row, r) }

	// Each statement holds whole aggregates.
	width := len(r.Selection.Top.Key)
	mostRoots := s.mostRows(width*len(u.gaps), paramsOf(r.Scope)*len(u.gaps))
	for cells := range slices.Chunk(r.Keys, width*mostRoots) {
		if err := s.query(ctx, s.byKeys(u, r, cells), nil, add); err != nil {
			return err
		}
		if err := r.Into.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func (db *DB) byKeys(u *union, r *backend.Read, cells []value.Value) *statement {
	width := len(r.Selection.Top.Key)
	keys := dialect.Grid{Cells: cells, Stride: width, Len: len(cells) / width}
	b := db.builder(u.size + 64*len(u.gaps))
	b.args = make([]any, 0, (width*padded(keys.Len)+len(r.Scope))*len(u.gaps))
	b.byKeys = true
	b.union(u, r, keys)
	st := b.statement()
	st.read = r
	return st
}

// Credit implements backend.Pool. It writes the statement only if somebody listens.
func (db *DB) Credit(ctx context.Context, b *backend.Batch, outcome backend.Statement) {
	_, watch := db.observer(ctx, b)
	if watch == nil {
		return
	}
	s := &session{DB: db}
	st := db.byKeys(s.unionOf(b.Read, unionKind{}), b.Read, b.Read.Keys)
	outcome.SQL = st.text
	outcome.Args = st.args
	outcome.System = db.can.System
	outcome.RoundTrips = 1
	watch(&outcome)
}

// add gives a result row to its set's sink, as a row of its branch's entity.
func (u *union) add(engine Engine, row []value.Value, r *backend.Read) error {
	number, err := row[0].AsInt()
	if err != nil || number < 0 || number >= int64(len(u.branches)) || len(row) < u.width {
		return errors.New("the server's answer is malformed")
	}
	br := &u.branches[number]
	into := r.Into
	if br.set > 0 {
		into = r.Targets[br.set-1].Into
	}
	br.pick(engine, into.Add(br.entity), row)
	return nil
}

// pick takes the branch's cells out of a result row.
func (br *branch) pick(engine Engine, cells, row []value.Value) {
	for i, slot := range br.slots {
		cells[i] = row[slot]
		if cells[i].IsStr() {
			cells[i] = engine.Stored(&br.refs[i].Column.Stored.Type, cells[i])
		}
	}
}

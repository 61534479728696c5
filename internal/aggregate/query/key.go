package query

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Key returns a string that is equal only for queries that find the same.
func (q *Query) Key() string {
	k := key(make([]byte, 0, 128))
	k.cond(&q.Where)
	for _, o := range q.Order {
		k.column(o.Column)
		k.add(value.Bool(o.Desc))
		k.remote(o.Column.Remote)
	}
	if q.From != nil {
		k.add(value.Text("from"), value.Bool(q.From.Inclusive))
		k.add(q.From.Cells...)
	}
	k.add(value.Bool(q.Limited), value.Int(int64(q.Limit)), value.Int(int64(q.Offset)))
	return string(k)
}

type key []byte

func (k *key) add(values ...value.Value) {
	for _, v := range values {
		*k = v.AppendPacked(*k)
	}
}

func (k *key) column(c *model.Column) {
	k.add(value.Text(c.Name), value.Int(int64(c.Codec.Suits.Class)), value.Int(int64(c.Form.Compares)), c.Sorted(value.Null))
}

func (k *key) link(l model.Link) {
	k.add(value.Text(l.Entity.Table.Schema), value.Text(l.Entity.Table.Table), value.Int(int64(len(l.To))), value.Int(int64(len(l.Entity.Unparent))))
	for _, col := range slices.Concat(l.From, l.To, l.Entity.Unparent) {
		k.column(col)
	}
	for _, f := range l.Within {
		k.cond(new(Meeting(f)))
	}
}

// remote adds r, which may be nil.
func (k *key) remote(r *model.Remote) {
	if r == nil {
		return
	}
	for _, l := range r.Links {
		k.link(l)
	}
	k.column(r.Column)
}

func (k *key) cond(c *Cond) {
	k.add(value.Int(int64(c.Op)), value.Int(int64(len(c.Operands))), value.Int(int64(len(c.Values))))
	k.add(c.Values...)
	switch c.Op {
	case And, Or, Not:
	case Exists:
		k.link(model.Link{Entity: c.Entity, From: c.From, To: c.To})
	case Raw:
		k.add(value.Int(int64(len(c.SQL.Args))), value.Text(c.SQL.Parts[0]))
		for i, arg := range c.SQL.Args {
			k.add(value.Int(int64(arg)), value.Text(c.SQL.Parts[i+1]))
		}
	default:
		k.column(c.Column)
		if c.Exact {
			k.add(value.Text("exact"))
		}
		k.add(value.Bool(c.Spelled), value.Text(c.Text.Text), value.Bool(c.Text.AtStart), value.Bool(c.Text.AtEnd), value.Bool(c.Text.Fold))
	}
	for i := range c.Operands {
		k.cond(&c.Operands[i])
	}
}

// Sources returns the tables and the raw SQL that the conditions and the order look into.
func (q *Query) Sources() (tables []catalog.Name, texts []string) {
	q.Where.Visit(func(c *Cond) {
		switch c.Op {
		case Exists:
			tables = append(tables, c.Entity.Table)
		case Raw:
			texts = append(texts, strings.Join(c.SQL.Parts, " ? "))
		default:
		}
	})
	for _, col := range q.Remotes() {
		for _, l := range col.Remote.Links {
			tables = append(tables, l.Entity.Table)
		}
	}
	return tables, texts
}

package dialect

import (
	"strconv"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// This file reads the columns of other tables that an order has. Their names are Granary's own, so
// they need no alias, and do not get in the way of the names in raw conditions.

// remote refers to a remote column.
func (w *Writer) remote(col *model.Column) {
	if !w.unjoined {
		w.SQL(col.Name)
		return
	}
	first := col.Remote.Links[0]
	w.SQL("(SELECT ")
	w.remoteValue(col.Remote)
	w.remoteTables(col.Remote)
	w.SQL(" AND ")
	w.linked(Refs(Own, first.From), Refs(linkRef(0), first.To))
	w.SQL(" LIMIT 1)")
}

// joinRemote joins a remote column to the roots.
func (w *Writer) joinRemote(col *model.Column, number int) {
	first := col.Remote.Links[0]
	w.SQL(" LEFT JOIN (SELECT ")
	w.remoteValue(col.Remote)
	w.SQL(" AS ", col.Name)
	keys := make([]Ref, len(first.To))
	for i, to := range first.To {
		key := *to
		key.Name = "granary_key_" + strconv.Itoa(i)
		keys[i] = aliased("o", number)(&key)
		w.SQL(", ")
		w.Ref(linkRef(0)(to))
		w.SQL(" AS ", key.Name)
	}
	w.remoteTables(col.Remote)
	w.SQL(") AS o")
	w.Int(number)
	w.SQL(" ON ")
	w.linked(Refs(Own, first.From), keys)
}

func linkRef(i int) func(*model.Column) Ref { return aliased("l", i) }

func (w *Writer) remoteValue(r *model.Remote) { w.coalesced(linkRef(len(r.Links) - 1)(r.Column)) }

// remoteTables writes the FROM and WHERE clauses for all the links, but for the first one's condition.
func (w *Writer) remoteTables(r *model.Remote) {
	from := w.clause(" FROM ", " CROSS JOIN ")
	for i, link := range r.Links {
		from()
		w.Table(link.Entity.Table)
		w.SQL(" AS l")
		w.Int(i)
	}
	w.SQL(" WHERE TRUE")
	for i, link := range r.Links {
		if i > 0 {
			w.SQL(" AND ")
			w.linked(Refs(linkRef(i-1), link.From), Refs(linkRef(i), link.To))
		}
		w.AndNull(Refs(linkRef(i), link.Entity.Unparent))
		w.AndWithin(link.Within, linkRef(i))
	}
}

package histories

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
)

// This file has the changes that a user makes to a struct, and those made by raw SQL.

func (m *machine) newOrder(t *rapid.T, id int) *holding {
	o := &order{ID: id, Total: m.next(), Billing: &place{m.next()}, Shipping: &place{m.next()}, Buyer: lazy.To[buyer](id)}
	for range 2 {
		o.Lines = append(o.Lines, line{m.nextName(t), m.next()})
	}
	o.Parcels = []*parcel{{Weight: m.next()}}
	first := factsOf(o)
	first.Tags = map[label]int{}
	if m.hasLazyParts() {
		tags := []line{{m.nextName(t), m.next()}}
		first.Tags, first.Notes = byName(tags), []int{m.next()}
		o.Tags, o.Notes = lazy.Of(tags), lazy.ListOf(first.Notes[0])
	}
	h := m.hold(id, facts{})
	h.edits = []edit{func(f *facts) {
		version := f.Version
		*f = first.with()
		f.Version = version
	}}
	h.tagsLoaded, h.notesLoaded = m.hasLazyParts(), m.hasLazyParts()
	m.meet(t, h, o)
	return h
}

// editStruct makes one change to a struct.
func (m *machine) editStruct(t *rapid.T, h *holding) {
	kinds := []string{"total", "billing", "one place", "lines", "lines", "parcels"}
	if m.hasLazyParts() {
		kinds = append(kinds, "note", "note", "tags")
	}
	if !m.isOwnStore() {
		kinds = append(kinds, "payment")
	}
	o, v := h.order, m.next()
	if rapid.IntRange(0, 5).Draw(t, "event") == 5 {
		o.events = append(o.events, v)
		h.events = append(h.events, v)
		return
	}
	var change edit
	switch rapid.SampledFrom(kinds).Draw(t, "edit") {
	case "total":
		o.Total = v
		change = func(f *facts) { f.Total = v }
	case "billing":
		if o.Billing == o.Shipping {
			o.Billing = new(place)
		}
		o.Billing.Zip = v
		change = func(f *facts) { f.Billing = v }
	case "one place":
		o.Billing = &place{v}
		o.Shipping = o.Billing
		change = func(f *facts) { f.Billing, f.Shipping = v, v }
	case "payment":
		o.Payment = rapid.SampledFrom([]payment{byCard{v}, &byWire{v}}).Draw(t, "payment")
		paid := o.Payment.describe()
		change = func(f *facts) { f.Payment = paid }
	case "lines":
		o.Lines, change = m.editLines(t, o.Lines, func(f *facts) map[label]int { return f.Lines })
	case "parcels":
		o.Parcels = slices.Insert(o.Parcels, rapid.IntRange(0, len(o.Parcels)).Draw(t, "at"), &parcel{Weight: v})
		change = func(f *facts) { f.Parcels[v] = true }
	case "note":
		o.Notes.Append(v)
		change = func(f *facts) { f.Notes = append(f.Notes, v) }
	case "tags":
		change = m.editTags(t, h)
	}
	h.edits = append(h.edits, change)
	h.look = lookAt(o)
}

func (m *machine) editLines(t *rapid.T, lines []line, of func(*facts) map[label]int) ([]line, edit) {
	v, kind := m.next(), rapid.SampledFrom([]string{"add", "change", "remove"}).Draw(t, "kind")
	if kind == "add" || len(lines) == 0 {
		name := m.nextName(t)
		return append(lines, line{name, v}), func(f *facts) { of(f)[name] = v }
	}
	at := rapid.IntRange(0, len(lines)-1).Draw(t, "at")
	name := lines[at].Name
	if kind == "remove" {
		return slices.Delete(lines, at, at+1), func(f *facts) { delete(of(f), name) }
	}
	lines[at].Quantity = v
	return lines, func(f *facts) { of(f)[name] = v }
}

// editTags edits the tags if they are loaded, and else replaces them unseen.
func (m *machine) editTags(t *rapid.T, h *holding) edit {
	if !h.tagsLoaded {
		replacement := line{m.nextName(t), m.next()}
		h.order.Tags.Set([]line{replacement})
		h.tagsLoaded = true
		return func(f *facts) { f.Tags = byName([]line{replacement}) }
	}
	tags, err := h.order.Tags.Get(m.outside)
	must(t, err)
	edited, change := m.editLines(t, tags, func(f *facts) map[label]int { return f.Tags })
	if len(edited) != len(tags) {
		h.order.Tags.Set(edited)
	}
	return change
}

// loadPart loads a lazy part of a struct that the unit has just returned.
func (m *machine) loadPart(t *rapid.T, ctx context.Context, h *holding) {
	if !m.hasLazyParts() || m.visible(h.id).Version != h.base.Version {
		return
	}
	writtenPast := m.tx.wroteRaw || slices.ContainsFunc(m.tx.writers[h.id], func(writer *holding) bool { return writer != h })
	switch rapid.SampledFrom([]string{"tags", "notes", "count", "last"}).Draw(t, "part") {
	case "tags":
		same(t, "the tags", tagsOf(t, ctx, h.order), h.facts().Tags)
		h.sawUncommitted = h.sawUncommitted || writtenPast && !h.tagsLoaded
		h.tagsLoaded = true
	case "notes":
		same(t, "the notes", notesOf(t, ctx, h.order), h.facts().Notes)
		h.sawUncommitted = h.sawUncommitted || writtenPast && !h.notesLoaded
		h.notesLoaded = true
	case "count":
		n, err := h.order.Notes.Len(ctx)
		must(t, err)
		same(t, "the number of notes", n, len(h.facts().Notes))
	case "last":
		last, err := h.order.Notes.Last(ctx, 2)
		must(t, err)
		notes := h.facts().Notes
		same(t, "the last notes", last, notes[max(len(notes)-2, 0):])
	}
}

// editByRawSQL makes one change to a stored order, and may raise its version.
func (m *machine) editByRawSQL(t *rapid.T, ctx context.Context, id int) {
	exec := func(sql string, args ...any) {
		_, err := m.db.Exec(ctx, fmt.Sprintf(sql, m.table()), args...)
		must(t, err)
	}
	if m.inJSON() {
		m.writeRaw(id, m.editJSON(t, exec, id))
	} else {
		m.writeRaw(id, m.editRows(t, exec, id))
	}
	if m.versioned && rapid.Bool().Draw(t, "raise") {
		exec("UPDATE %s SET version = version + 1 WHERE id = ?", id)
		m.writeRaw(id, func(f *facts) { f.Version++ })
	}
}

func (m *machine) editJSON(t *rapid.T, exec func(string, ...any), id int) edit {
	stored, v := m.latest(id), m.next()
	old, change := stored.Total, edit(func(f *facts) { f.Total = v })
	if len(stored.Lines) > 0 && rapid.Bool().Draw(t, "line") {
		name := anyName(t, stored.Lines)
		old, change = stored.Lines[name], func(f *facts) { f.Lines[name] = v }
	}
	replaced := "REPLACE(body, ?, ?)"
	if m.engine == dbtest.Postgres && !m.isOwnStore() {
		replaced = "REPLACE(body::text, ?, ?)::jsonb"
	}
	exec("UPDATE %s SET body = "+replaced+" WHERE id = ?", fmt.Sprint(old), fmt.Sprint(v), id)
	return change
}

const setPayment = "UPDATE %s SET payment = ?, payment_number = ?, payment_account = ? WHERE id = ?"

func (m *machine) editRows(t *rapid.T, exec func(string, ...any), id int) edit {
	kinds := []string{"total", "shipping", "line", "card", "wire", "unpaid"}
	if m.hasLazyParts() {
		kinds = append(kinds, "tag", "note")
	}
	v := m.next()
	switch kind := rapid.SampledFrom(kinds).Draw(t, "raw"); kind {
	case "total":
		exec("UPDATE %s SET total = ? WHERE id = ?", v, id)
		return func(f *facts) { f.Total = v }
	case "shipping":
		exec("UPDATE %s SET shipping_zip = ? WHERE id = ?", v, id)
		return func(f *facts) { f.Shipping = v }
	case "card":
		exec(setPayment, kind, v, nil, id)
		return func(f *facts) { f.Payment = byCard{v}.describe() }
	case "wire":
		exec(setPayment, kind, nil, v, id)
		return func(f *facts) { f.Payment = (&byWire{v}).describe() }
	case "unpaid":
		exec(setPayment, nil, nil, nil, id)
		return func(f *facts) { f.Payment = "" }
	case "line":
		return m.editChildRows(t, exec, id, kind, func(f *facts) map[label]int { return f.Lines })
	case "tag":
		return m.editChildRows(t, exec, id, kind, func(f *facts) map[label]int { return f.Tags })
	}
	exec("INSERT INTO %s_note (order_id, place, value) VALUES (?, ?, ?)", id, v, v)
	return func(f *facts) { f.Notes = append(f.Notes, v) }
}

func (m *machine) editChildRows(t *rapid.T, exec func(string, ...any), id int, child string, of func(*facts) map[label]int) edit {
	stored, v := of(m.latest(id)), m.next()
	kind := rapid.SampledFrom([]string{"add", "change", "remove"}).Draw(t, "kind")
	if kind == "add" || len(stored) == 0 {
		name := m.nextName(t)
		exec("INSERT INTO %s_"+child+" (order_id, name, quantity) VALUES (?, upper(?), ?)", id, name, v)
		return func(f *facts) { of(f)[name] = v }
	}
	name := anyName(t, stored)
	if kind == "remove" {
		exec("DELETE FROM %s_"+child+" WHERE order_id = ? AND lower(name) = ?", id, name)
		return func(f *facts) { delete(of(f), name) }
	}
	exec("UPDATE %s_"+child+" SET quantity = ? WHERE order_id = ? AND lower(name) = ?", v, id, name)
	return func(f *facts) { of(f)[name] = v }
}

func anyName(t *rapid.T, lines map[label]int) label {
	return rapid.SampledFrom(slices.Sorted(maps.Keys(lines))).Draw(t, "name")
}

package assemble

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/value"
)

// layout notes what a save must know about the picked rows beyond their fields.
func (t *table) layout(picked []int32, rows model.Rows) (l snapshot.Layout) {
	e := t.entity
	for k, col := range e.Key {
		for i := 0; i < len(picked) && col.Form.Loose; i++ {
			l.SetKey(e, len(picked), i, k, col.Address(t.row(picked[i])[e.Lead()+col.Index]))
		}
	}
	if e.Position == nil {
		l.Loose = e.IsValue() && (!e.Addressable() || t.respelled(picked, rows))
		return l
	}
	for i, at := range picked {
		position, err := t.row(at)[e.Lead()-1].AsInt()
		if err != nil {
			position = -1
		}
		l.Loose = l.Loose || e.IsValue() && (err != nil || i > 0 && position == l.Position(i-1))
		if l.Positions == nil && position != int64(i) {
			l.Positions = make([]int64, len(picked))
			for k := range i {
				l.Positions[k] = int64(k)
			}
		}
		if l.Positions != nil {
			l.Positions[i] = position
		}
	}
	return l
}

// respelled reports whether some row is stored otherwise than its fields would
// be written, so that a search for their values would miss it.
func (t *table) respelled(picked []int32, rows model.Rows) bool {
	e := t.entity
	for i, at := range picked {
		for k, cell := range t.row(at)[e.Lead():] {
			col := e.Columns[k]
			v, err := col.Get(rows.At(i))
			if err != nil || !finds(col, col.Canon(v), cell) {
				return true
			}
		}
	}
	return false
}

// finds reports whether a search for a fitted value finds a cell.
func finds(col *model.Column, v, cell value.Value) bool {
	if !col.Stored.Flexible {
		return v == col.Canon(cell)
	}
	if v.Kind() == value.KindTime {
		return value.Text(v.AsText()) == cell
	}
	return v == cell || !cell.IsStr() && v == col.Canon(cell)
}

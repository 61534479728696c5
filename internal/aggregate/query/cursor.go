package query

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/granary-go/granary/internal/values/value"
)

// A cursor is, in unpadded base64url: a format byte; four bytes that identify the
// table and the order; the last row's values of the order, each packed; and the
// CRC-32 of all that. It is neither secret nor signed.
const (
	cursorFormat = 1
	maxCursor    = 8 << 10 // characters
)

func (q *Query) fingerprint() uint32 {
	text := value.Text(q.Order[0].Column.Entity.Table.Table).AppendPacked(nil)
	for _, o := range q.Order {
		text = value.Bool(o.Desc).AppendPacked(value.Text(o.Column.Name).AppendPacked(text))
	}
	return crc32.ChecksumIEEE(text)
}

// Cursor returns the cursor that leads on from the row whose order has these cells.
func (q *Query) Cursor(cells []value.Value) (string, error) {
	data := binary.BigEndian.AppendUint32([]byte{cursorFormat}, q.fingerprint())
	for _, v := range cells {
		data = v.AppendPacked(data)
	}
	cursor := base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)))
	if len(cursor) > maxCursor {
		return "", mistake("a row's values for the order do not fit a cursor of %d characters; sort by shorter columns", maxCursor)
	}
	return cursor, nil
}

// Cells returns the cells that a cursor was made from.
func (q *Query) Cells(cursor string) ([]value.Value, error) {
	if len(cursor) > maxCursor {
		return nil, mistake("the cursor is longer than the limit of %d characters", maxCursor)
	}
	data, err := base64.RawURLEncoding.Strict().DecodeString(cursor)
	end := len(data) - 4
	if err != nil || end < 5 || data[0] != cursorFormat || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, mistake("the cursor is damaged")
	}
	if binary.BigEndian.Uint32(data[1:]) != q.fingerprint() {
		return nil, mistake("the cursor is from another ordering; start again from the first page")
	}
	cells, ok := value.Unpack(nil, string(data[5:end]))
	if !ok || len(cells) != len(q.Order) {
		return nil, mistake("the cursor is damaged")
	}
	return cells, nil
}

// After returns q for the rows that follow the one whose order has these cells.
func (q *Query) After(cells []value.Value) (*Query, error) {
	var after, bound Cond
	for i := len(q.Order) - 1; i >= 0; i-- {
		o := q.Order[i]
		v, err := o.resume(cells[i])
		if err != nil {
			return nil, mistake("the cursor does not fit the order: %w", err)
		}
		beyond := o.from(v, false)
		if i < len(q.Order)-1 {
			tie := Cond{Op: And, Operands: []Cond{{Op: In, Column: o.Column, Values: []value.Value{v}, Spelled: o.asStored()}, after}}
			beyond, bound = Cond{Op: Or, Operands: []Cond{beyond, tie}}, o.from(v, true)
		}
		after = beyond
	}
	next := *q
	next.Offset = 0
	next.Where = Cond{Operands: []Cond{q.Where, bound, after}} // the bound is what lets an index be used
	return &next, nil
}

// resume returns the value to go on from, for a cell that may have come from a stranger.
func (o Order) resume(cell value.Value) (value.Value, error) {
	col := o.Column
	if cell.Kind() > value.KindTime {
		return cell, errors.New("no column has a value of its kind")
	}
	if cell.IsNull() {
		return col.Sorted(cell), nil
	}
	if col.Stored.Flexible {
		if _, err := col.Codec.Decode(cell); err != nil && !col.Copy {
			return cell, err
		}
	}
	return col.Stored.Verbatim(cell)
}

func (o Order) asStored() bool { return !o.Column.Form.SortsByValue() }

// from returns the condition that a row comes after v, or is at it, in this order.
func (o Order) from(v value.Value, inclusive bool) Cond {
	null := Cond{Op: In, Column: o.Column, Values: []value.Value{value.Null}}
	c := Cond{Op: Greater, Column: o.Column, Values: []value.Value{v}, Spelled: o.asStored()}
	switch {
	case v.IsNull() && o.Desc && inclusive:
		return null
	case v.IsNull() && o.Desc:
		return Cond{Op: Or}
	case v.IsNull() && inclusive:
		return Cond{Op: And}
	case v.IsNull():
		return Cond{Op: Not, Operands: []Cond{null}}
	case o.Desc:
		c.Op = Less
	}
	if inclusive {
		c.Op++
	}
	if o.Desc && o.Column.SortsNull() {
		return Cond{Op: Or, Operands: []Cond{c, null}}
	}
	return c
}

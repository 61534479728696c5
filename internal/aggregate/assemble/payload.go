package assemble

import (
	"errors"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// A payload is loaded rows in a form that a cache can keep. It follows the order in
// which an aggregate is built: the root's cells, and then for each collection that is
// met, its number of rows and their cells without the parent's. All are packed.

// ErrPayload says that a payload is not one for the selection.
var ErrPayload = errors.New("the cached rows are malformed")

// pick returns the rows of t with the given parent: the next in the payload that is
// being replayed, or else those that were added.
func (a *Assembler) pick(t *table, parent []value.Value) ([]int32, error) {
	if !a.replaying {
		rows := t.ownedBy(parent)
		if a.Record {
			a.payload = value.Int(int64(len(rows))).AppendPacked(a.payload)
			a.record(t, rows...)
		}
		return rows, nil
	}
	count, rest, ok := value.UnpackOne(a.unread)
	if ok = ok && uint64(count.Num()) <= uint64(len(rest)); !ok {
		return nil, ErrPayload
	}
	first := t.len
	for i := int64(0); i < count.Num() && ok; i++ {
		row := t.add()
		rest, ok = value.UnpackInto(row[copy(row, parent):], rest)
	}
	for len(a.counting) < t.len {
		a.counting = append(a.counting, int32(len(a.counting)))
	}
	if a.unread = rest; !ok {
		return nil, ErrPayload
	}
	return a.counting[first:t.len], nil
}

func (a *Assembler) record(t *table, rows ...int32) {
	for i := 0; i < len(rows) && a.Record; i++ {
		for _, cell := range t.row(rows[i])[len(t.entity.Parent):] {
			a.payload = cell.AppendPacked(a.payload)
		}
	}
}

func (a *Assembler) takePayload() string {
	payload := string(a.payload)
	a.payload = a.payload[:0]
	return payload
}

// Replay builds what a payload, or several in a row, was recorded from. The strings
// of the result share the payload's memory.
func (a *Assembler) Replay(payload string) error {
	a.replaying, a.unread = true, payload
	for a.unread != "" {
		var ok bool
		if a.unread, ok = value.UnpackInto(a.tables[0].add(), a.unread); !ok {
			return ErrPayload
		}
		if err := a.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// Replay builds the aggregates in a payload.
func Replay(s *model.Selection, opts Options, payload string) ([]Aggregate, error) {
	opts.Record = false
	into := New(s, opts)
	err := into.Replay(payload)
	return into.Close(), err
}

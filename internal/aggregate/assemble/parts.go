package assemble

import (
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/part"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// ForParts returns an assembler that fills slots, from a selection that
// model.Part made for their entity or its tally. It leaves alone the slots whose
// root is gone or has another version. The caller must Close it.
func ForParts(s *model.Selection, slots []*part.Slot, in *part.Life, record bool) *Assembler {
	a := New(s, Options{Record: record})
	if record {
		a.Payloads = map[*part.Slot]string{}
	}
	a.wanted, a.life = map[value.Value][]*part.Slot{}, in
	for _, slot := range slots {
		key := value.Tuple(slot.Member.Key)
		a.wanted[key] = append(a.wanted[key], slot)
	}
	return a
}

// Finish is for when all the rows for ForParts have arrived. A root that was not among
// them is gone.
func (a *Assembler) Finish() {
	for _, slots := range a.wanted {
		for _, slot := range slots {
			slot.Member.Check(value.Null, false)
		}
	}
}

// fillSlots fills the slots of the root in row i.
func (a *Assembler) fillSlots(i int32) error {
	roots, e := &a.tables[0], a.selection.Parts[0]
	key := value.Tuple(roots.appendIdentity(nil, i))
	slots := a.wanted[key]
	delete(a.wanted, key)
	unread := a.unread // a payload is for one field, which several slots may stand for
	a.unread = ""
	for _, slot := range slots {
		if !slot.Member.Check(roots.version(i), true) {
			continue
		}
		a.unread = unread
		a.record(roots, i)
		filled, err := a.fillSlot(e, slot)
		if err != nil {
			return err
		}
		if payload := a.takePayload(); filled && a.Record {
			a.Payloads[slot] = payload
		}
	}
	return nil
}

func (a *Assembler) fillSlot(e *model.Entity, slot *part.Slot) (filled bool, err error) {
	t := &a.tables[e.Index]
	picked, err := a.pick(t, slot.Owner)
	if err != nil {
		return false, err
	}
	if e.Counts {
		tally := tallyOf(t, picked)
		tally.Life = a.life
		slot.SetTally(tally)
		return true, nil
	}
	if e.Inline != nil && len(picked) == 0 { // its row is gone
		return slot.Member.Check(value.Null, false), nil
	}
	content := reflect.New(e.Holder.Type)
	loaded := &part.Content{Pointer: content.Interface(), Life: a.life}
	a.current = slot.Member
	if tail := a.selection.Tail; tail > 0 {
		err := a.fillField(e, picked[max(len(picked)-tail, 0):], mem.Target(content), nil, 1)
		if err == nil {
			slot.SetTail(part.Tail{Pointer: loaded.Pointer, Asked: tail, Life: a.life})
		}
		return err == nil, err
	}
	if slot.Member.Snapshots() {
		loaded.Snapshot = new(snapshot.Set)
	}
	if err := a.fillField(e, picked, mem.Target(content), loaded.Snapshot, 1); err != nil {
		return false, err
	}
	slot.Fill(loaded)
	return true, nil
}

func tallyOf(t *table, picked []int32) (tally part.Tally) {
	for _, at := range picked {
		cells := t.row(at)[t.entity.Lead():]
		count, _ := cells[0].AsInt()
		tally.Count += int(count)
		if last, err := cells[len(cells)-1].AsInt(); err == nil {
			tally.Next = max(tally.Next, last+1)
		}
	}
	return tally
}

// member returns the member for the aggregate that is being built.
func (a *Assembler) member() *part.Member {
	if a.current == nil {
		roots := &a.tables[0]
		a.current = a.Group.Join(roots.appendIdentity(nil, a.root), roots.version(a.root), roots.entity.TenantOf(a.built))
	}
	return a.current
}

package home

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/values/mem"
)

// tables keeps aggregates in the tables of their model, and writes only what has changed.
// A document is such a model, with one column for nearly everything.
type tables struct{}

func (tables) Abilities() Abilities { return Abilities{Locks: true, Tables: true} }

func (tables) Describe(call *unit.Call, declared *model.Model) (catalog.Catalog, error) {
	return call.Describe(declared.Tables())
}

func (tables) Load(call *unit.Call, r *Request) ([]assemble.Aggregate, error) {
	switch {
	case r.Query == nil && r.SkipLocked:
		return inAnySpelling(call, r, lockFreeAndLoad)
	case r.Query == nil && r.Lock:
		return inAnySpelling(call, r, lockAndLoad)
	case r.Query == nil:
		return inAnySpelling(call, r, load)
	case r.Lock:
		return findAndLock(call, r)
	}
	return read(call, r, &backend.Batch{Read: &backend.Read{Query: r.Query}})
}

func (tables) Assume(*model.Model, mem.Ptr) (*snapshot.Set, error) { return nil, nil }

func (tables) Compare(m *model.Model, w *Write) (err error) {
	switch {
	case w.Marking != diff.MarkStays:
		w.Change = &diff.Change{Op: diff.Updated, Entity: m.Root, Row: w.Root, Old: w.Stored.Row(m.Root, 0), Marking: w.Marking}
		return nil
	case sweeps(m, w):
		w.Change = &diff.Change{Op: diff.Deleted, Entity: m.Root, Old: w.Stored.Row(m.Root, 0)}
		return nil
	}
	w.Change, err = diff.ToSave(m.Root, w.Stored, w.Root)
	if w.Change == nil && err == nil && w.HasEvents {
		w.Change = &diff.Change{Entity: m.Root, Row: w.Root, Old: w.Stored.Row(m.Root, 0)}
	}
	if w.Change != nil {
		w.Change.Unsought = w.Assumed
		w.Change.Contested = w.Contested
	}
	return err
}

// Write plans the changes and runs the plan, all or nothing.
func (tables) Write(call *unit.Call, m *model.Model, writes []Write, terms plan.Terms) (err error) {
	changes := make([]*diff.Change, 0, len(writes))
	for i := range writes {
		if change := writes[i].Change; change != nil {
			changes = append(changes, change)
		}
	}
	if len(changes) == 0 {
		return nil
	}
	if sweeps(m, &writes[0]) { // a call deletes all of its aggregates or none
		terms.Sweeps = true
		if terms.Owners, err = readOwners(call, m, writes, terms.Scope); err != nil {
			return err
		}
	}
	noteRoots(call.Journal(), m, writes)

	// A look after a miss would not see the unit's earlier writes, which an assumption may have ignored.
	unexplainable := call.Unit.Journal.Clock > 0 && slices.ContainsFunc(writes, func(w Write) bool { return w.Assumed })
	run := execution{call: call, plan: plan.New(changes, terms), brief: call.Brief && rowsIn(changes) <= maxBriefRows}
	err = errInterrupted
	defer func() { run.end(err) }()
	if err := run.waves(); err != nil {
		if unexplainable {
			return err
		}
		return explainMiss(call, err, allLocked(writes))
	}
	if err := run.plan.Finish(run.durability()); err != nil {
		return err
	}
	readsBack := run.plan.ReadsBack()
	for i := range writes {
		if w := &writes[i]; w.Change != nil {
			w.Outcome = InTransaction
			w.ReadsBack = readsBack
		}
	}
	return nil
}

const notLocked = false

func allLocked(writes []Write) bool {
	return !slices.ContainsFunc(writes, func(w Write) bool { return w.Change != nil && !w.Locked })
}

// WriteRoot runs one step on the row of the root with a key.
func WriteRoot(call *unit.Call, m *model.Model, k model.Key, step plan.Step) error {
	if journal := call.Journal(); journal != nil {
		journal.AddRoot(m, k.Parts)
	}
	err := send(call, &backend.Batch{Steps: []plan.Step{step}, Commit: call.MayCommit})
	return explainMiss(call, err, notLocked)
}

// send runs a batch of writes.
func send(call *unit.Call, b *backend.Batch) error {
	if journal := call.Journal(); journal != nil {
		journal.AddSteps(b.Steps)
	}
	return call.Run(b)
}

// noteRoots tells the journal, which may be nil, whose rows are written.
func noteRoots(journal *reach.Journal, m *model.Model, writes []Write) {
	if journal == nil {
		return
	}
	for i := range writes {
		w := &writes[i]
		switch {
		case w.Change == nil:
		case w.Stored.Len == 0:
			journal.AddRoot(m, nil)
		default:
			stored, _ := w.Stored.Row(m.Root, 0).AppendValues(nil, m.Root.Key) // the diff has read them
			journal.AddRoot(m, m.KeyOf(stored).Parts)
		}
		if w.Marking == diff.Unmarked { // it may have been missed under any spelling of its key
			journal.AddRoot(m, nil)
		}
	}
}

// An execution is a plan that is being run.
type execution struct {
	call  *unit.Call
	plan  *plan.Plan
	sent  bool
	brief bool // see backend.Batch
}

// maxBriefRows bounds how long a save keeps those waiting that share its commit.
const maxBriefRows = 256

func rowsIn(changes []*diff.Change) int {
	rows := len(changes)
	for _, c := range changes {
		rows += rowsIn(c.Children)
	}
	return rows
}

func (x *execution) waves() error {
	mayCommit := x.call.MayCommit && !x.plan.ReadsBack()
	for {
		steps, last, err := x.plan.Next()
		if err != nil {
			return err
		}
		x.sent = true
		if err := send(x.call, &backend.Batch{Steps: steps, Brief: x.brief, Commit: mayCommit && last && x.plan.Certain()}); err != nil {
			return err
		}
		if err := x.plan.Absorb(x.durability()); err != nil || last {
			return err
		}
	}
}

func (x *execution) durability() plan.Durability { return plan.Durability(x.call.Unit.Committed()) }

// end takes back at once what a failed plan wrote to the structs, and otherwise leaves
// that to a rollback.
func (x *execution) end(failure error) {
	log := &x.call.Unit.Tracker.Undo
	before := log.Len()
	x.plan.LogEdits(log)
	if failure == nil {
		return
	}
	log.RollBack(before)
	if x.sent {
		x.call.Unit.Doom(failure)
	}
}

package simulation

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// A history is what happened in a world. Times count from its start.
type history struct {
	reads  []read
	writes []*write        // that have landed, in that order
	losses []time.Duration // of keys
}

type read struct {
	row       row
	how       access
	call, end time.Duration
	value     int
	hit       bool
}

type write struct {
	row               row
	call, landed, end time.Duration
	value             int      // its place among the writes, from 1
	marked            []string // the names of its guards before the commit
	confirmed         bool     // its release did not run out of time, and was not closed on
}

// never is the end of a write whose caller did not hear that it was committed.
const never = time.Duration(math.MaxInt64)

// promptly is how soon after its start a commit must land to be safe from every fault.
const promptly = time.Second

// excused reports whether a read falls under the limit that docs/caching.md states: it has
// missed a slow commit that had no mark left for it, before that commit's release.
func (h *history) excused(r read) bool {
	return slices.ContainsFunc(h.writes, func(w *write) bool {
		missed := w.row == r.row && w.value > r.value && w.landed < r.end
		slow := w.landed-w.call > promptly
		released := w.confirmed && w.end < r.call
		return missed && slow && !released && !h.keptMark(w, r.row.guard(r.how))
	})
}

func (h *history) keptMark(w *write, guard string) bool {
	meanwhile := func(loss time.Duration) bool { return w.call <= loss && loss <= w.landed }
	expired := w.landed-w.call >= writeDeadline-time.Millisecond
	return slices.Contains(w.marked, guard) && !expired && !slices.ContainsFunc(h.losses, meanwhile)
}

// stale returns a read that began after a write had returned, and saw an older value.
func (h *history) stale() error {
	for _, r := range h.reads {
		for _, w := range h.writes {
			if w.row == r.row && w.value > r.value && w.end < r.call && !h.excused(r) {
				return fmt.Errorf("the read %+v is stale after the write %+v", r, *w)
			}
		}
	}
	return nil
}

// register is a row. An operation's input is the value that it writes, or 0 for a read.
var register = porcupine.Model{
	Init: func() any { return 0 },
	Step: func(state, input, output any) (bool, any) {
		if input != 0 {
			return true, input
		}
		return output == state, state
	},
}

// linearizable checks each row. A write that did not return has ended when it landed.
func (h *history) linearizable() error {
	var byRow [rowCount][]porcupine.Operation
	for _, w := range h.writes {
		end := w.end
		if end == never || !w.confirmed {
			end = w.landed
		}
		byRow[w.row] = append(byRow[w.row], porcupine.Operation{Input: w.value, Call: int64(w.call), Return: int64(end)})
	}
	for _, r := range h.reads {
		if !h.excused(r) {
			byRow[r.row] = append(byRow[r.row], porcupine.Operation{Input: 0, Output: r.value, Call: int64(r.call), Return: int64(r.end)})
		}
	}
	for r, operations := range byRow {
		if !porcupine.CheckOperations(register, operations) {
			return fmt.Errorf("the history of row %d is not linearizable; %s", r, h.suspect(row(r)))
		}
	}
	return nil
}

// suspect describes the first read of a row that began after a newer value had landed.
func (h *history) suspect(of row) string {
	for _, r := range h.reads {
		for _, w := range h.writes {
			if r.row == of && w.row == of && w.value > r.value && w.landed < r.call && !h.excused(r) {
				return fmt.Sprintf("see the read %+v and the write %+v", r, *w)
			}
		}
	}
	return "no read is older than the database"
}

// Package undo takes back the changes that Granary has made to a user's structs.
package undo

import "slices"

// Log is what a rollback must do. The zero Log is empty. A nil Log takes changes that
// are never to be undone.
type Log struct{ steps []func() }

// Add notes how to take back a change.
func (l *Log) Add(step func()) {
	if l != nil {
		l.steps = append(l.steps, step)
	}
}

// Len returns the number of changes so far, which is a mark to roll back to.
func (l *Log) Len() int { return len(l.steps) }

// RollBack takes back the changes since a mark, the last first.
func (l *Log) RollBack(mark int) {
	for _, step := range slices.Backward(l.steps[mark:]) {
		step()
	}
	clear(l.steps[mark:])
	l.steps = l.steps[:mark]
}

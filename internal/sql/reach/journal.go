// Package reach finds the tables that a read depends on, and those that a write
// changes. It errs on the side of more: every identifier in a statement that names
// a table counts, and views, partitions, cascades and triggers widen that.
package reach

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Touch is one way in which a transaction has written. The zero Touch is a write
// to anything.
type Touch struct {
	Entity  *model.Entity // a save wrote rows of this,
	Deletes bool          // deleting them,
	Column  string        // or updating this column,

	SQL   string       // or this raw statement was run,
	Table catalog.Name // or somebody has said that this table was written
}

// Journal is what a transaction has written. Its size is bounded. The zero Journal
// is empty.
type Journal struct {
	Touches map[Touch]int // the Clock when each was last made
	Clock   int
	Roots   map[*model.Entity]*Roots

	// Private says that the session's settings may have been changed, so that
	// it may see what others do not.
	Private bool

	// Renamed says that its names may even have stood for other tables than in other sessions.
	Renamed bool
}

// Rename notes that names may stand for other tables from now on.
func (j *Journal) Rename() {
	j.Private = true
	j.Renamed = true
}

// Roots is the aggregates of one mapping that were written.
type Roots struct {
	Model    *model.Model
	Keys     [][]value.Value // of those that were changed or deleted
	TooMany  bool            // to list
	Inserted bool
}

const (
	maxKeys    = 200
	maxTouches = 1000
)

// Add notes a write.
func (j *Journal) Add(t Touch) {
	if j.Touches == nil {
		j.Touches = map[Touch]int{}
	}
	if _, known := j.Touches[t]; !known && len(j.Touches) >= maxTouches {
		t = Touch{}
	}
	j.Clock++
	j.Touches[t] = j.Clock
}

// AddSteps notes the writes of a save.
func (j *Journal) AddSteps(steps []plan.Step) {
	for i := range steps {
		switch s := &steps[i]; s.Op {
		case plan.Insert, plan.Delete:
			j.AddSteps(s.Clear)
			j.Add(Touch{Entity: s.Entity, Deletes: s.Op == plan.Delete})
		case plan.Update, plan.Mark:
			for _, col := range s.Set {
				j.Add(Touch{Entity: s.Entity, Column: col.Name})
			}
		default:
		}
	}
}

// AddRoot notes an aggregate that is written: the one with key, or if that is nil
// a new one.
func (j *Journal) AddRoot(m *model.Model, key []value.Value) {
	if j.Roots == nil {
		j.Roots = map[*model.Entity]*Roots{}
	}
	roots := j.Roots[m.Root]
	if roots == nil {
		roots = &Roots{Model: m}
		j.Roots[m.Root] = roots
	}
	switch {
	case key == nil:
		roots.Inserted = true
	case len(roots.Keys) < maxKeys:
		roots.Keys = append(roots.Keys, key)
	default:
		roots.TooMany = true
	}
}

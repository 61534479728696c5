package rawsql

import (
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/sql/reach"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// This file tells the shared cache of raw SQL that may change which tables names stand for.

const lastingChange = "raw SQL has changed a connection's search_path, role or database beyond its transaction"

// runWatchingNames calls run, which runs st.
func (r *Runner) runWatchingNames(call *unit.Call, st statement, intent unit.Intent, run func() error) error {
	renaming := sqltext.RenamingOf(st.raw.SQL, r.Graph.Syntax)
	if renaming == sqltext.NoRenaming {
		if err := r.suspectCode(call, st, intent); err != nil {
			return err
		}
		return run()
	}
	// The session can be asked afterwards only in a unit, and tells nothing of the time between.
	canAsk := call.Unit != nil && len(st.verbs) == 1 && !st.verbs[0].Writes()
	if !canAsk {
		r.noteRenaming(call, renaming)
		return run()
	}
	if err := run(); err != nil {
		return err
	}
	renamed, err := r.Cache.CheckNames(call)
	if renamed {
		r.noteRenaming(call, renaming)
	}
	return err
}

func (r *Runner) noteRenaming(call *unit.Call, renaming sqltext.Renaming) {
	if call.Unit != nil {
		call.Unit.Journal.Rename()
	}
	if renaming == sqltext.ForSession {
		r.Cache.SessionsVary(call.Ctx, lastingChange)
	}
}

// suspectCode is for a statement that runs code which cannot be read, and which could set a
// search_path. That costs nothing, since such a statement drops everything anyway.
func (r *Runner) suspectCode(call *unit.Call, st statement, intent unit.Intent) error {
	if call.Unit == nil || intent != unit.ToWrite {
		return nil
	}
	effect, err := r.Graph.Effect(call.Ctx, call.Catalog(), reach.Touch{SQL: st.raw.SQL})
	if effect.All {
		call.Unit.Journal.Rename()
	}
	return err
}

package home

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Custom is the user's own store, without its type parameters.
type Custom struct {
	Load   func(ctx context.Context, ids []mem.Ptr) ([]mem.Ptr, error)
	Apply  func(ctx context.Context, id mem.Ptr, change *diff.Change) error
	Delete func(ctx context.Context, id mem.Ptr, version int64) error
}

// A userStore keeps aggregates wherever the user's code does.
type userStore struct {
	user *Custom
	id   reflect.Type
}

var errUserStore = errors.New("a repository on a store of your own")

func newUserStore(m *model.Model, id reflect.Type, user *Custom) (Home, error) {
	if what := m.TablesOnly(); what != "" {
		return nil, fmt.Errorf("%s: %w cannot honour %s; remove it", m.Root.Name, errUserStore, what)
	}
	if m.Root.Version == nil {
		return nil, fmt.Errorf("%s: %w has no locks, and so would lose updates; add mapping.Version", m.Root.Name, errUserStore)
	}
	return userStore{user, id}, nil
}

func (userStore) Abilities() Abilities { return Abilities{} }

func (userStore) Describe(*unit.Call, *model.Model) (catalog.Catalog, error) { return nil, nil }

func (s userStore) Load(call *unit.Call, r *Request) ([]assemble.Aggregate, error) {
	m := r.Selection.Model
	loaded := make([]assemble.Aggregate, len(r.Keys))
	if !slices.ContainsFunc(r.Keys, func(k model.Key) bool { return k.Valid }) {
		return loaded, nil
	}
	roots, err := s.loadRoots(call, m, r.Keys)
	if err != nil {
		return nil, err
	}
	found := map[value.Value]assemble.Aggregate{}
	for _, root := range roots {
		k, err := m.KeyOfRoot(root)
		if err != nil {
			return nil, err
		}
		found[k.ID], err = adopt(m, root, r.Options)
		if err != nil {
			return nil, err
		}
	}
	for i, k := range r.Keys {
		loaded[i] = found[k.ID]
	}
	return loaded, nil
}

func (s userStore) loadRoots(call *unit.Call, m *model.Model, keys []model.Key) (roots []mem.Ptr, err error) {
	distinct, _ := model.DistinctKeys(keys)
	ids := make([]mem.Ptr, len(distinct))
	for i, k := range distinct {
		if ids[i], err = m.NewID(s.id, k.Parts); err != nil {
			return nil, err
		}
	}
	err = call.RunUserCode(func(ctx context.Context) (err error) {
		roots, err = s.user.Load(ctx, ids)
		return err
	})
	return roots, err
}

// adopt gives a struct that the user has built what an assembler would have.
func adopt(m *model.Model, root mem.Ptr, opts assemble.Options) (assemble.Aggregate, error) {
	if !opts.Snapshots && opts.Group == nil {
		return assemble.Aggregate{Root: root}, nil
	}
	if _, err := diff.ToSave(m.Root, NotStored, root); err != nil { // it may have a cycle
		return assemble.Aggregate{}, err
	}
	settler := diff.Settler{Group: opts.Group}
	taken, err := settler.Advance(m.Root, NotStored, root)
	return assemble.Aggregate{Root: root, Snapshot: taken}, err
}

func (userStore) Assume(*model.Model, mem.Ptr) (*snapshot.Set, error) { return nil, nil }

// Compare makes the change one that lists every row, since the user's code is to see it.
func (userStore) Compare(m *model.Model, w *Write) error {
	change, err := diff.ToSave(m.Root, w.Stored, w.Root)
	if err != nil || change == nil && !w.HasEvents {
		return err
	}
	w.Change, err = diff.ToShow(m.Root, w.Stored, w.Root)
	return err
}

// Write hands the aggregates to the user's code, one by one.
func (s userStore) Write(call *unit.Call, m *model.Model, writes []Write, _ plan.Terms) error {
	for i := range writes {
		if writes[i].Change == nil {
			continue
		}
		if err := s.write(call, m, &writes[i]); err != nil {
			if i > 0 {
				call.Unit.Doom(err)
			}
			return err
		}
	}
	return nil
}

func (s userStore) write(call *unit.Call, m *model.Model, w *Write) (err error) {
	id, err := m.NewID(s.id, w.Key.Parts)
	if err != nil {
		return err
	}
	restore, err := raiseVersion(m, w)
	if err != nil {
		return err
	}
	witnessed, witness := call.Unit.Witnessed(call.Ctx)
	err = errInterrupted
	defer func() {
		if err == nil {
			return
		}
		restore()
		if witness.Wrote() || errors.Is(err, errInterrupted) {
			call.Unit.Doom(err)
		}
	}()
	if err := call.RunUserCode(func(context.Context) error { return s.send(witnessed, id, w) }); err != nil {
		return err
	}

	// A rollback reaches the store only if that has written through the unit.
	w.Outcome = ForGood
	if witness.Wrote() {
		w.Outcome = InTransaction
		call.Unit.Claim() // a savepoint may have been opened meanwhile
		call.Unit.OnRollback(restore)
	}
	return nil
}

func (s userStore) send(ctx context.Context, id mem.Ptr, w *Write) error {
	if w.Deletes() {
		return s.user.Delete(ctx, id, w.Change.StoredVersion())
	}
	err := s.user.Apply(ctx, id, w.Change)
	if w.Change.Op == diff.Inserted && errors.Is(err, fault.ErrDuplicate) {
		return fault.Hide(w.Change.Entity.KeyViolation(err), plan.ErrKeyTaken)
	}
	return err
}

// raiseVersion gives the struct the version that the store is to write.
func raiseVersion(m *model.Model, w *Write) (restore func(), err error) {
	if w.Deletes() {
		return func() {}, nil
	}
	col := m.Root.Version
	before := undo.Before(col, w.Root)
	if err := col.Set(w.Root, value.Int(w.Change.NextVersion())); err != nil {
		return nil, err
	}
	edits := undo.NewEdits(m.Root, w.Root)
	edits.Note(undo.Place{}, col.Field, before.Step(w.Root))
	return edits.Undo, nil
}

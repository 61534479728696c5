package plan

import (
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Undo takes back the versions and keys that a plan wrote to its aggregates. It
// does not keep them alive.
type Undo struct {
	entity    *model.Entity
	roots     []previous
	generated map[generatedKey]bool
}

type previous struct {
	root    mem.Weak
	version value.Value
}

type generatedKey struct {
	entity *model.Entity
	key    value.Value
}

// undo returns p.Undo, which notes the roots' versions when it is first asked for.
func (p *Plan) undo() *Undo {
	if p.Undo != nil {
		return p.Undo
	}
	e := p.roots[0].Entity
	p.Undo = &Undo{entity: e, roots: make([]previous, 0, len(p.roots))}
	for _, root := range p.roots {
		if root.Op != diff.Deleted {
			was := previous{root: root.Row.Weak()}
			if e.Version != nil {
				was.version = p.get(e.Version, root.Row)
			}
			p.Undo.roots = append(p.Undo.roots, was)
		}
	}
	return p.Undo
}

func (u *Undo) noteKey(e *model.Entity, key value.Value) {
	if u.generated == nil {
		u.generated = map[generatedKey]bool{}
	}
	u.generated[generatedKey{e, key}] = true
}

// Run restores the aggregates. They may have been edited since, so it looks for
// the keys where they now are. It accepts a nil Undo.
func (u *Undo) Run() {
	if u == nil {
		return
	}
	for _, was := range u.roots {
		root := was.root.Strong()
		if root.IsNil() {
			continue
		}
		if u.entity.Version != nil {
			_ = u.entity.Version.Set(root, was.version) // it came from this field
		}
		if u.generated != nil {
			u.entity.Walk(root, u.clearKey)
		}
	}
}

// clearKey zeroes the generated keys in a row: its own, and its owners'.
func (u *Undo) clearKey(e *model.Entity, row mem.Ptr) (wrote bool) {
	for _, col := range e.Columns {
		if col != e.Generated && col.Mirrors == nil {
			continue
		}
		key, _ := col.Get(row)
		generated := (col == e.Generated || e.Recursive) && u.generated[generatedKey{e, key}]
		for owner := e.Owner; owner != nil && col.Mirrors != nil; owner = owner.Owner {
			generated = generated || u.generated[generatedKey{owner, key}]
		}
		if generated {
			col.Addr(row).Value(col.Codec.Type).SetZero()
			wrote = true
		}
	}
	return wrote
}

package plan

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/undo"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file writes to the structs what the database has decided: keys, versions and stamps.

// Durability says whether a rollback can still follow the steps that have run.
type Durability bool

// The durabilities.
const (
	Uncommitted Durability = false
	Committed   Durability = true
)

// refuseSharedRows fails the plan if one struct would get two generated keys.
func (p *Plan) refuseSharedRows() {
	type home struct {
		at     mem.Ptr
		typ    reflect.Type
		mapKey any
	}
	var taken map[home]bool
	for _, g := range p.groups {
		e := g.entity
		if e.Generated == nil || e.Owner == nil && !e.Generated.Indirect() {
			continue
		}
		if taken == nil {
			taken = make(map[home]bool, len(g.inserted))
		}
		for _, c := range g.inserted {
			h := home{at: c.Row, typ: e.Type}
			if e.Holder.Kind == model.Map { // its rows are copies
				content := e.Content(c.Owner.Row)
				key, elem := e.MapElement(content, c.Row)
				h = home{at: content.Deref(), typ: e.Holder.Type, mapKey: key.Interface()}
				if e.Holder.Pointer {
					h = home{at: mem.Target(elem), typ: elem.Type().Elem()}
				}
			}
			if key := e.Generated.Shared(c.Row); !key.IsNil() {
				h = home{at: key, typ: e.Generated.Codec.Type}
			}
			if taken[h] && generates(c) {
				p.fail(fault.New(fault.ErrInvalid, "%s holds a new %s that another owner holds too, and it cannot have the keys of both; give each owner a copy", cmp.Or(e.Path, "the list"), e.Name))
				return
			}
			taken[h] = true
		}
	}
}

// Absorb writes the keys that the wave generated to their structs.
func (p *Plan) Absorb(d Durability) error {
	for i := range p.steps {
		s := &p.steps[i]
		if len(s.Keys) != len(s.inserted) {
			return s.Swallowed()
		}
		col := s.Entity.Generated
		for k, c := range s.inserted {
			if err := p.assign(c, col, s.Keys[k], d); err != nil {
				return err
			}
			c.Generated = col.Address(s.Keys[k])
			if col.IsZero(c.Row) {
				return col.Blame(fmt.Errorf("the database generated the key %v; give the column a default, or remove mapping.Generated", s.Keys[k]))
			}
		}
	}
	return p.err
}

// Finish writes the new versions to the roots, and stamps, marks and their owners' keys to
// the rows that have fields for them.
func (p *Plan) Finish(d Durability) error {
	for _, g := range p.groups {
		for _, col := range g.entity.Columns {
			if col.Mirrors != nil {
				p.mirror(g, col, d)
			}
		}
		p.fillRoles(g, d)
	}
	for _, root := range p.roots {
		if col := root.Entity.Version; col != nil && root.Op != diff.Deleted {
			p.fail(p.assign(root, col, p.nextVersion(root), d))
		}
	}
	return p.err
}

// mirror fills a field that repeats a parent column.
func (p *Plan) mirror(g *group, col *model.Column, d Durability) {
	at := slices.Index(g.entity.Parent, col.Mirrors)
	for _, c := range slices.Concat(g.inserted, g.reparented) {
		parent := value.Null // at the top of a tree
		if at >= 0 {
			parent = p.parent(c)[at]
		}
		p.fail(p.assign(c, col, parent, d))
	}
}

// assign sets a field, and notes how to take that back.
func (p *Plan) assign(c *diff.Change, col *model.Column, v value.Value, d Durability) error {
	if d == Committed {
		return c.Assign(col, v)
	}
	before := undo.Before(col, c.Row)
	if err := c.Assign(col, v); err != nil {
		return err
	}
	edits, step := p.editsOf(c.Top()), before.Step(c.Row)
	edits.Note(c.Place(), col.Field, step)
	if holder := c.Entity.Holder; holder.Pointer && holder.Kind != model.Map {
		row := c.Row.Weak() // the user may keep the child, and take it out of the aggregate
		edits.Also(func() {
			if row := row.Strong(); !row.IsNil() {
				step(row)
			}
		})
	}
	if c.Owner != nil && !col.Shared(c.Row).IsNil() { // so it is with a case that is a pointer
		row := mem.New(c.Entity.Type)
		mem.Copy(c.Entity.Type, row, c.Row)
		edits.Also(func() { step(row) })
	}
	return nil
}

func (p *Plan) editsOf(root *diff.Change) *undo.Edits {
	if p.edits == nil {
		p.edits = map[*diff.Change]*undo.Edits{}
	}
	if p.edits[root] == nil {
		p.edits[root] = undo.NewEdits(root.Entity, root.Row)
	}
	return p.edits[root]
}

// LogEdits adds to a log how to take back all that the plan has written to the structs.
func (p *Plan) LogEdits(log *undo.Log) {
	for _, edits := range p.edits {
		log.Add(edits.Undo)
	}
}

package plan

import (
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the values that steps write and match, fitted to their columns.

// address returns the columns that find one stored row. They always include
// the parent, so that no statement can reach into another aggregate.
func address(e *model.Entity) []*model.Column {
	cols := make([]*model.Column, 0, len(e.Parent)+len(e.Key)+1)
	cols = append(cols, e.Parent...)
	cols = append(cols, e.Key...)
	switch {
	case e.Version != nil:
		return append(cols, e.Version)
	case e.IsValue():
		return append(cols, e.Position)
	}
	return cols
}

// within returns what a stored row of e must meet for a step to reach it.
func (p *Plan) within(e *model.Entity) []model.Filter {
	if e.Owner == nil {
		return p.Scope
	}
	return e.Shown()
}

// appendAddress appends the values of the address of c, which is now at position.
func (p *Plan) appendAddress(cells []value.Value, c *diff.Change, position int64) []value.Value {
	e := c.Entity
	cells = append(cells, p.parent(c)...)
	cells = p.appendKey(cells, c)
	switch {
	case e.Version != nil:
		return append(cells, p.oldValue(c, e.Version))
	case e.IsValue():
		return append(cells, value.Int(position))
	}
	return cells
}

// appendKey appends c's key as its row has it, or will.
func (p *Plan) appendKey(cells []value.Value, c *diff.Change) []value.Value {
	stored := c.Old.StoredKey()
	for i, col := range c.Entity.Key {
		switch {
		case stored != nil && !stored[i].IsNull():
			cells = append(cells, stored[i])
		case c.Old.Exists():
			cells = append(cells, p.oldValue(c, col))
		case col == c.Entity.Generated && !c.Generated.IsNull():
			cells = append(cells, c.Generated)
		default:
			cells = append(cells, p.newValue(c, col))
		}
	}
	return cells
}

// parent returns the values of c's parent columns. The caller must not change them.
func (p *Plan) parent(c *diff.Change) []value.Value {
	if c.Owner == nil {
		return nil
	}
	identity := p.identity(c.Owner)
	values := identity[len(identity)-len(c.Entity.Parent):]
	copied := false
	for i, col := range c.Entity.Parent {
		if col.Stored.Flexible { // it can have the owner's value as it is
			continue
		}
		fitted := p.fit(col, values[i])
		if fitted == values[i] {
			continue
		}
		// The two tables differ in type, and the owner keeps its own values.
		if !copied {
			values = slices.Clone(values)
			copied = true
		}
		values[i] = fitted
	}
	return values
}

// identity returns c's scope and then its key, by which its children refer to it.
func (p *Plan) identity(c *diff.Change) []value.Value {
	identity, ok := p.identities[c]
	if ok {
		return identity
	}
	identity = append(identity, p.scope(c)...)
	identity = p.appendKey(identity, c)
	if p.identities == nil {
		p.identities = map[*diff.Change][]value.Value{}
	}
	p.identities[c] = identity
	return identity
}

// scope returns the start of c's identity. All nodes of a tree share theirs, so
// it is known before the keys of the nodes in between are.
func (p *Plan) scope(c *diff.Change) []value.Value {
	top := c
	for top.Entity.Recursive {
		top = top.Owner
	}
	if top.Owner == nil && top != c {
		return p.identity(top)[:c.Entity.Scope]
	}
	parent := p.parent(top)
	return parent[len(parent)-c.Entity.Scope:]
}

func (p *Plan) oldValue(c *diff.Change, col *model.Column) value.Value {
	if col == c.Entity.Position {
		return value.Int(c.Old.Position())
	}
	v, err := c.Old.Value(col)
	p.fail(err)
	return p.fit(col, v)
}

func (p *Plan) newValue(c *diff.Change, col *model.Column) value.Value {
	switch col {
	case c.Entity.Position:
		return p.fit(col, value.Int(c.Position))
	case c.Entity.Version:
		return p.fit(col, p.nextVersion(c))
	case c.Entity.Created, c.Entity.Updated:
		return p.stampValue(c, col)
	case c.Entity.Mark:
		return p.markValue(c, col)
	}
	return p.fit(col, p.get(col, c.Row))
}

func (p *Plan) nextVersion(root *diff.Change) value.Value {
	col, next := root.Entity.Version, value.Int(root.NextVersion())
	_, err := col.Codec.Suits.Fit(next)
	wrapped := next.Num() < root.StoredVersion()
	if err != nil || wrapped {
		p.fail(col.Blame(errors.New("the version cannot be raised further; widen the field")))
	}
	return next
}

func (p *Plan) get(col *model.Column, row mem.Ptr) value.Value {
	v, err := col.ToWrite(row)
	p.fail(err)
	return v
}

func (p *Plan) fit(col *model.Column, v value.Value) value.Value {
	v, err := col.Fit(v)
	p.fail(err)
	return v
}

func (p *Plan) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

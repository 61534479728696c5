package query

import (
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file resolves an order.

// order gives q the order of spec, and then the key.
func (r Resolver) order(m *model.Model, spec Spec, q *Query) error {
	for _, s := range spec.Order {
		found, err := r.sortColumn(m.Root, s, spec.Allowed)
		if err != nil {
			return err
		}
		col := found.Column
		if len(found.Links) > 0 {
			col = m.RemoteColumn(found, len(q.Remotes()))
		}
		q.addOrder(Order{Column: col, Desc: s.Desc})
	}
	for _, col := range m.Root.Key {
		q.addOrder(Order{Column: col})
	}
	return nil
}

// addOrder leaves out a column that is there already.
func (q *Query) addOrder(o Order) {
	if !slices.ContainsFunc(q.Order, func(have Order) bool { return have.name() == o.name() }) {
		q.Order = append(q.Order, o)
	}
}

// name tells the column from all others that a root can be sorted by.
func (o Order) name() string {
	if o.Column.Remote != nil {
		return "\x00" + o.Column.Remote.Path
	}
	return o.Column.Name
}

// sortColumn returns where a sort leads. A column of the root's own has no links.
func (r Resolver) sortColumn(root *model.Entity, s Sort, allowed []string) (*model.Remote, error) {
	path, err := r.sortPath(root, s, allowed)
	if err != nil {
		return nil, err
	}
	found, err := r.reachOne(root, path, s.Type)
	if err != nil {
		return nil, err
	}
	if found == nil || isNested(found.Column) || found.Column.Form.Unordered {
		return nil, cannotSort(root, s)
	}
	if s.Type != nil {
		_, err = codecFor(found.Column, s.Type)
	}
	return found, err
}

// cannotSort lists no other names, since the one in s may come from a stranger.
func cannotSort(root *model.Entity, s Sort) error {
	return mistake("cannot sort by %v: %s has no such field, or it is lazy, in a collection or of a type with no order", value.Text(s.Path), root.Name)
}

// sortPath returns the path of a sort. A name from a request may be that of any of the root's
// own fields or columns, or one of allowed.
func (r Resolver) sortPath(root *model.Entity, s Sort, allowed []string) (string, error) {
	if s.Type != nil {
		return r.spell(root, s.Path)
	}
	isExact := func(c *model.Column) bool { return c.Field == s.Path }
	isAlike := func(c *model.Column) bool {
		return strings.EqualFold(c.Field, s.Path) || strings.EqualFold(c.Name, s.Path)
	}
	isWithinID := func(c *model.Column) bool {
		id, _, _ := strings.Cut(c.Field, ".")
		return c.IsKey && strings.EqualFold(id, s.Path) && soleKeyWithin(root, id)
	}
	for _, matches := range []func(*model.Column) bool{isExact, isAlike, isWithinID} {
		if at := slices.IndexFunc(root.Columns, matches); at >= 0 {
			return root.Columns[at].Field, nil
		}
	}
	at := slices.IndexFunc(allowed, func(path string) bool { return strings.EqualFold(path, s.Path) })
	if at < 0 {
		return "", cannotSort(root, s)
	}
	return allowed[at], nil
}

// soleKeyWithin reports whether the struct at path has one column of e's key.
func soleKeyWithin(e *model.Entity, path string) bool {
	isOutside := func(c *model.Column) bool { return !strings.HasPrefix(c.Field, path+".") }
	return len(slices.DeleteFunc(slices.Clone(e.Key), isOutside)) == 1
}

// maxLinks keeps an order within every engine's limit on joins.
const maxLinks = 8

// reachOne follows a path through references and single children to a column that is not
// lazy. It returns nil if the path is any other.
func (r Resolver) reachOne(e *model.Entity, path string, t reflect.Type) (*model.Remote, error) {
	found := &model.Remote{Path: path}
	for len(found.Links) <= maxLinks {
		path = intoID(e, path, t)
		ways := strides(e, path)
		sharesColumn := len(ways) == 1 && ways[0].col != nil && len(ways[0].col.Fields()) > 1
		if len(ways) > 1 || sharesColumn {
			return nil, mistake("cannot sort by %v: it does not have one column to itself in all its cases", value.Text(found.Path))
		}
		if at := slices.IndexFunc(e.Columns, func(c *model.Column) bool { return c.Field == path }); at >= 0 {
			found.Column = e.Columns[at]
			return found, nil
		}
		if len(ways) == 0 {
			return nil, nil
		}
		col, child, rest := ways[0].col, ways[0].child, ways[0].rest
		var link model.Link
		switch {
		case col != nil && col.Codec.Ref != nil && rest != "":
			var err error
			link, err = r.linkAcross(col)
			if err != nil {
				return nil, err
			}
		case child != nil && child.Holder.Kind == model.One:
			link = linkDown(e, child)
		default:
			return nil, nil
		}
		found.Links = append(found.Links, link)
		e, path = link.Entity, rest
	}
	return nil, nil
}

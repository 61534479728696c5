package granary

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// DiffStatus says what happened to one entity.
type DiffStatus string

// The statuses. An entity is updated only if its own values differ; its children
// are judged on their own.
const (
	Unchanged DiffStatus = "unchanged"
	Inserted  DiffStatus = "inserted"
	Updated   DiffStatus = "updated"
	Deleted   DiffStatus = "deleted"
)

// Diff says how an entity, and all that it owns, differs from its stored state.
// It shares no memory with the aggregate, and marshals to JSON, as for an audit log.
type Diff struct {
	Status DiffStatus `json:"status"`
	Table  string     `json:"table"`
	Field  string     `json:"field,omitempty"` // the owner's field that holds it; "" for a root
	Key    []any      `json:"key,omitempty"`   // the values of its key's fields; nil if it has none

	// Version is, for a root, the version that was stored. It is 0 if there was none.
	Version int64 `json:"version,omitempty"`

	// Values lists the columns that differ in an updated entity, and all the
	// columns of an inserted or a deleted one. The key, the version and the
	// columns of other kinds are not among them.
	Values []ValueDiff `json:"values,omitempty"`

	// Children lists every child, field by field: first those that the
	// field holds, in its order, then those that were removed from it.
	Children []Diff `json:"children,omitempty"`
}

// ValueDiff is one column's change. Old and New have the field's type, and are
// nil for NULL, or for a row that does not exist. A kind is a string, and JSON that has
// kinds in it is a [json.RawMessage].
type ValueDiff struct {
	Field  string `json:"field,omitempty"` // "" for a column that no field holds, such as a position
	Column string `json:"column"`
	Old    any    `json:"old"`
	New    any    `json:"new"`
}

// MarshalJSON includes the unexported fields of the values.
func (v ValueDiff) MarshalJSON() (_ []byte, err error) {
	type plain ValueDiff
	for _, x := range []*any{&v.Old, &v.New} {
		if *x != nil && err == nil {
			*x, err = codec.MarshalJSON(*x)
		}
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(plain(v))
}

// Changed reports whether saving would write anything.
func (d Diff) Changed() bool {
	return d.Status != Unchanged && d.Status != "" || slices.ContainsFunc(d.Children, Diff.Changed)
}

// String lists the changes for people, one entity to a line. The form may change.
func (d Diff) String() string {
	var b strings.Builder
	d.write(&b, "")
	return strings.TrimSuffix(b.String(), "\n")
}

func (d Diff) write(b *strings.Builder, indent string) {
	b.WriteString(indent + d.Table)
	for _, part := range d.Key {
		b.WriteString(" " + show(part))
	}
	b.WriteString(": " + string(d.Status))
	for _, v := range d.Values {
		switch d.Status {
		case Inserted:
			fmt.Fprintf(b, ", %s %s", v.Column, show(v.New))
		case Deleted:
			fmt.Fprintf(b, ", %s %s", v.Column, show(v.Old))
		default:
			fmt.Fprintf(b, ", %s %s -> %s", v.Column, show(v.Old), show(v.New))
		}
	}
	b.WriteString("\n")
	for _, child := range d.Children {
		if child.Changed() {
			child.write(b, indent+"  ")
		}
	}
}

func show(x any) string {
	v := reflect.Indirect(reflect.ValueOf(x))
	switch {
	case !v.IsValid():
		return "NULL"
	case v.Kind() == reflect.String:
		return fmt.Sprintf("%q", v)
	}
	return fmt.Sprintf("%+v", v)
}

var statuses = [...]DiffStatus{diff.Unchanged: Unchanged, diff.Inserted: Inserted, diff.Updated: Updated, diff.Deleted: Deleted}

func describe(c *diff.Change) (Diff, error) {
	e := c.Entity
	d := Diff{Status: statuses[c.Op], Table: e.Table.String(), Field: e.Field, Version: c.StoredVersion()}
	key, err := c.AppendKey(nil)
	for i := 0; i < len(key) && err == nil; i++ {
		d.Key = append(d.Key, nil)
		d.Key[i], err = keyValue(e.Key[i], key[i])
	}
	cols := c.Columns
	if c.Op == diff.Inserted || c.Op == diff.Deleted {
		cols = slices.DeleteFunc(slices.Concat(e.Columns, e.LazyColumns), func(col *model.Column) bool {
			return !c.Has(col) || col.IsKey || col == e.Version || col.ReadOnly || col.Part != nil && c.Op == diff.Deleted
		})
	}
	for i := 0; i < len(cols) && err == nil; i++ {
		d.Values = append(d.Values, ValueDiff{})
		d.Values[i], err = describeValue(c, cols[i])
	}
	if c.Reparented && err == nil {
		d.Values, err = describeReparenting(d.Values, c)
	}
	if c.Moved() {
		d.Values = append(d.Values, ValueDiff{Column: e.Position.Name, Old: int(c.Old.Position()), New: int(c.Position)})
	}
	for i := 0; i < len(c.Children) && err == nil; i++ {
		d.Children = append(d.Children, Diff{})
		d.Children[i], err = describe(c.Children[i])
	}
	return d, err
}

func describeValue(c *diff.Change, col *model.Column) (d ValueDiff, err error) {
	if col.Unheld { // the mark of a root that is restored
		return describeRestoring(c, col)
	}
	var was, is value.Value
	if c.Op != diff.Inserted {
		was, err = c.Old.Value(col)
	}
	if c.Op != diff.Deleted && err == nil {
		is, err = col.Get(c.Row)
	}
	d = ValueDiff{Field: col.Field, Column: col.Name}
	if c.Op != diff.Deleted {
		d.Field = col.FieldIn(c.Row)
	}
	if err == nil {
		d.Old, err = goValue(col, was)
	}
	if err == nil {
		d.New, err = goValue(col, is)
	}
	return d, err
}

func describeRestoring(c *diff.Change, mark *model.Column) (ValueDiff, error) {
	unmarked, err := mark.Unmarked()
	if err != nil {
		return ValueDiff{}, err
	}
	was, errOld := goValue(mark, c.FormerMark)
	is, errNew := goValue(mark, unmarked)
	return ValueDiff{Column: mark.Name, Old: was, New: is}, errors.Join(errOld, errNew)
}

func describeReparenting(values []ValueDiff, c *diff.Change) (_ []ValueDiff, err error) {
	low := c.Entity.Lower()
	for i, key := range low.Key {
		was, is := c.FormerOwner, c.Owner
		if root := low.Owner; !was.Exists() && root.Owner == nil { // the root is the tree's top
			for up := c; up != nil; up = up.Owner {
				was = up.Old
			}
		}
		d := ValueDiff{Column: low.Parent[low.Scope+i].Name}
		var v value.Value
		if was.Exists() {
			v, _ = was.Value(key) // the diff has read both keys already
			d.Old, err = goValue(key, v)
		}
		if c.Entity.Recursive && err == nil {
			v, _ = key.Get(is.Row)
			d.New, err = goValue(key, v)
		}
		if err != nil {
			return nil, err
		}
		values = append(values, d)
	}
	return values, nil
}

func goValue(col *model.Column, v value.Value) (x any, err error) {
	switch {
	case v.IsNull():
		return nil, nil
	case col.Union != nil:
		return v.AsText(), nil
	case col.Codec.HasKinds:
		return json.RawMessage(v.AsText()), nil
	}
	return col.Codec.Decode(v)
}

// keyValue gives an id that is a struct of one field as that field, which JSON can show.
func keyValue(col *model.Column, v value.Value) (any, error) {
	if v.IsNull() {
		return nil, nil
	}
	return col.Codec.Unwrapped().Decode(v)
}

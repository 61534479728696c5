package query

import (
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the fields that a path names.

// A stride is the start of a path: a column or a child, and what is left of the path.
type stride struct {
	col    *model.Column
	child  *model.Entity
	rest   string
	routes []model.Route // those to the field of that name
}

// strides returns the columns and the children of e that path starts with. There are several
// only where cases have fields of one name.
func strides(e *model.Entity, path string) []stride {
	var found []stride
	for _, col := range slices.Concat(e.Columns, e.LazyColumns) {
		if col == e.Holder.MapKey && !e.Holder.KeyIsIn || col == e.Document {
			continue
		}
		for _, field := range col.Fields() {
			rest, starts := after(path, field)
			if starts && (rest == "" || col.Codec.Ref != nil) {
				found = append(found, stride{col: col, rest: rest, routes: routesTo(field, col.Routes())})
			}
		}
	}
	for _, child := range e.Children {
		if rest, starts := after(path, child.Field); starts && child.Inline == nil {
			found = append(found, stride{child: child, rest: rest, routes: child.Holder.Routes()})
		}
	}
	if len(found) > 1 && found[0].routes == nil { // a column that a second field only reads
		return found[:1]
	}
	return found
}

// after returns what path has after a field. The field "" is a row that is a single value.
func after(path, field string) (rest string, ok bool) {
	if field == "" {
		return path, true
	}
	rest, ok = strings.CutPrefix(path+".", field+".")
	return strings.TrimSuffix(rest, "."), ok
}

func routesTo(field string, routes []model.Route) []model.Route {
	return slices.DeleteFunc(slices.Clone(routes), func(r model.Route) bool { return r.Field != field })
}

// step is strides for a path that can lead only one way.
func step(e *model.Entity, path string) (col *model.Column, child *model.Entity, rest string) {
	found := strides(e, path)
	if len(found) == 0 {
		return nil, nil, ""
	}
	return found[0].col, found[0].child, found[0].rest
}

// intoID returns the path of the one field of an id of type t, if that has the column in place
// of the id at path. So it is with a root's own id.
func intoID(e *model.Entity, path string, t reflect.Type) string {
	if t == nil || t.Kind() != reflect.Struct || t.NumField() != 1 || len(strides(e, path)) > 0 {
		return path
	}
	inner := path + "." + t.Field(0).Name
	if col, _, rest := step(e, inner); col != nil && rest == "" {
		return inner
	}
	return path
}

func unknown(e *model.Entity, path string) error {
	var fields []string
	for _, col := range e.Columns {
		if col.Field != "" {
			fields = append(fields, col.Fields()...)
		}
	}
	for _, child := range e.Children {
		fields = append(fields, child.Field)
	}
	return mistake("the path %v leads to no field; %s has: %s", value.Text(path), e.Name, strings.Join(fields, ", "))
}

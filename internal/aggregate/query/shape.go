package query

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Shape is a type into which the rows of a read model are decoded: a struct with
// a field for each column, or a single value.
type Shape struct {
	typ    reflect.Type
	zone   *time.Location
	fields []field
}

type field struct {
	path   string // "" if the shape is a single value
	name   string // the tag, or else the path
	typ    reflect.Type
	offset uintptr
	codec  *codec.Codec
	id     *codec.Codec // of a struct of one field, for a value that is not JSON; or nil
	days   *codec.Codec // for a date in raw SQL; nil for a mapped column
	err    error        // why it has no codec
}

func shapeOf(t reflect.Type, zone *time.Location) *Shape {
	s := &Shape{typ: t, zone: zone}
	if c, err := codec.For(t); err == nil || t.Kind() != reflect.Struct {
		s.fields = []field{s.newField("", "", 0, t, c)}
	} else {
		s.add(t, "", 0)
	}
	return s
}

func (s *Shape) newField(path, name string, offset uintptr, t reflect.Type, c *codec.Codec) field {
	f := field{path: path, name: name, typ: t, offset: offset, codec: c}
	if c == nil {
		f.codec, f.err = codec.JSON(t, nil)
		f.id, _ = codec.ForID(t) // nil for any other type
	}
	if f.err == nil {
		f.days = f.codec.At(codec.Place{Column: &catalog.Type{Class: catalog.Date}, Zone: s.zone})
		f.codec = f.codec.At(codec.Place{Zone: s.zone})
	}
	return f
}

// add lists the fields of t. One that is a struct can take a JSON column, or its
// own fields can take a column each.
func (s *Shape) add(t reflect.Type, prefix string, offset uintptr) {
	for f := range t.Fields() {
		tag, _, _ := strings.Cut(f.Tag.Get("db"), ",")
		if tag == "-" || f.Name == "_" {
			continue
		}
		c, err := codec.For(f.Type)
		s.fields = append(s.fields, s.newField(prefix+f.Name, cmp.Or(tag, prefix+f.Name), offset+f.Offset, f.Type, c))
		if err != nil && f.Type.Kind() == reflect.Struct && f.Anonymous {
			s.add(f.Type, prefix, offset+f.Offset)
		} else if err != nil && f.Type.Kind() == reflect.Struct {
			s.add(f.Type, prefix+f.Name+".", offset+f.Offset)
		}
	}
}

var squash = strings.NewReplacer("_", "", ".", "", " ", "")

// alike reports whether two names differ only in case and in separators.
func alike(a, b string) bool { return strings.EqualFold(squash.Replace(a), squash.Replace(b)) }

// Decoder fills one value of a shape from each row.
type Decoder struct {
	shape   *Shape
	columns []string
	fields  []field // by column
}

// Bind finds a field for each of the named columns. Fields may be left over.
func (s *Shape) Bind(columns []string) (*Decoder, error) {
	d := &Decoder{shape: s, columns: columns}
	if len(s.fields) == 1 && s.fields[0].path == "" {
		if d.fields = s.fields; len(columns) != 1 {
			return nil, mistake("a %v takes one column, and the result has %d; use a struct", s.typ, len(columns))
		}
		return d, s.fields[0].err
	}
	for _, name := range columns {
		at := slices.IndexFunc(s.fields, func(f field) bool { return f.name == name })
		if at < 0 {
			at = slices.IndexFunc(s.fields, func(f field) bool { return alike(f.name, name) })
		}
		if own := s.newField("", "", 0, s.typ, nil); at < 0 && len(columns) == 1 && own.id != nil && !s.typ.Field(0).IsExported() {
			own.codec = own.id.At(codec.Place{Zone: s.zone})
			return &Decoder{shape: s, columns: columns, fields: []field{own}}, nil
		}
		switch {
		case at < 0:
			return nil, mistake("%v has no field for the column %q; add one, or rename the column with AS", s.typ, name)
		case s.fields[at].err != nil:
			return nil, mistake("%v.%s: %w", s.typ, s.fields[at].path, s.fields[at].err)
		case slices.ContainsFunc(d.fields, func(f field) bool { return f.path == s.fields[at].path }):
			return nil, mistake("two columns would fill %v.%s; rename one with AS", s.typ, s.fields[at].path)
		}
		d.fields = append(d.fields, s.fields[at])
	}
	return d, nil
}

// Project finds a column of root's table for each of the shape's fields, by the
// name of the column or of its field.
func (s *Shape) Project(root *model.Entity) (*Decoder, []*model.Column, error) {
	d, all := &Decoder{shape: s}, slices.Concat(root.Columns, root.LazyColumns)
	var cols []*model.Column
	var filled uintptr // the end of the last field that has a column
	for i, f := range s.fields {
		at := slices.IndexFunc(all, func(c *model.Column) bool { return alike(c.Field, f.name) || alike(c.Name, f.name) })
		switch hasFields := i+1 < len(s.fields) && s.fields[i+1].offset == f.offset; {
		case f.offset < filled, at < 0 && hasFields:
			continue
		case at < 0 || f.path == "":
			return nil, nil, mistake("cannot project onto %v.%s: %s has no such column in its own table", s.typ, f.path, root.Name)
		case all[at].Union != nil && f.typ.Kind() == reflect.Interface:
			return nil, nil, mistake("cannot project onto %v.%s: its column has only the kind; use a string", s.typ, f.path)
		case f.err != nil && all[at].Codec.Type != f.typ:
			return nil, nil, mistake("%v.%s: %w", s.typ, f.path, f.err)
		}
		f.days = nil
		if own := all[at].Codec; own.Type == f.typ { // with its converter
			f.codec = own
			f.id = nil
		} else {
			f.codec = f.codec.At(codec.Place{Column: &all[at].Stored.Type, Zone: s.zone})
		}
		d.columns, d.fields, cols = append(d.columns, all[at].Name), append(d.fields, f), append(cols, all[at])
		filled = f.offset + f.codec.Type.Size()
	}
	return d, cols, nil
}

// Decode fills the zero value at into.
func (d *Decoder) Decode(into mem.Ptr, row []value.Value) error {
	for i := range d.fields {
		f := &d.fields[i]
		err := f.set(into.Add(f.offset), row[i])
		if errors.Is(err, codec.ErrNull) {
			err = fmt.Errorf("%w a %v; use a pointer or sql.Null", err, f.codec.Type)
		}
		if err != nil {
			return fault.New(fault.ErrInvalid, "column %q, into %s: %w", d.columns[i], strings.TrimSuffix(d.shape.typ.String()+"."+f.path, "."), err)
		}
	}
	return nil
}

// set picks the reading of a result that suits the field.
func (f *field) set(at mem.Ptr, v value.Value) error {
	switch kind := v.Kind(); {
	case f.id != nil && !v.IsNull() && !isJSONOfStructs(v):
		return f.id.Set(at, v.Plain())
	case f.days != nil && len(v.Str()) == len(time.DateOnly) && f.codec.Suits.Class == catalog.Time: // some drivers give a date as text
		return f.days.Set(at, v)
	case kind <= value.KindTime:
		return f.codec.Set(at, v)
	case kind == value.KindDay:
		return f.days.Set(at, v.Plain())
	case f.codec.Suits.Class.IsNumeric(), f.codec.Suits.Class == catalog.Bool && !f.codec.Core().Scanner:
		return f.codec.Set(at, v.Typed())
	}
	err := f.codec.Set(at, v.Plain()) // some scanners of booleans are written for a bit's byte
	if err != nil && f.codec.Suits.Class == catalog.Bool {
		return f.codec.Set(at, v.Typed())
	}
	return err
}

func isJSONOfStructs(v value.Value) bool {
	text := strings.TrimSpace(v.Str())
	return json.Valid([]byte(text)) && (text == "null" || text[0] == '{' || text[0] == '[')
}

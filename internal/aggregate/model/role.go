package model

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the columns that Granary fills by itself.

// Role says what Granary keeps in a column.
type Role uint8

// The roles.
const (
	NoRole Role = iota
	TenantRole
	CreatedRole
	UpdatedRole
	MarkRole // of a row that is softly deleted
)

var roleOptions = [...]string{TenantRole: "Tenant", CreatedRole: "CreatedAt", UpdatedRole: "UpdatedAt", MarkRole: "SoftDelete"}

// At returns what a stamp or a mark is set to at a time.
func (c *Column) At(now time.Time) (value.Value, error) {
	v := value.Time(now)
	switch own := c.timeCodec(); {
	case own != nil: // it may have a converter
		encoded, err := own.Encode(now)
		if err != nil {
			return v, c.Blame(err)
		}
		v = encoded
	case c.Codec.Suits.Class == catalog.Bool:
		return c.truth(true)
	case c.Codec.Suits.Class == catalog.Int:
		v = value.Int(now.Unix())
	}
	return c.asField(v)
}

// timeCodec returns the codec of the time.Time in c's field, or nil if that has none.
func (c *Column) timeCodec() *codec.Codec {
	for own := c.Codec; own != nil; own = own.Inner {
		if own.Type == reflect.TypeFor[time.Time]() {
			return own
		}
	}
	return nil
}

// IsUnset reports whether the field of a stamp is zero. A time is, in any location.
func (c *Column) IsUnset(row mem.Ptr) bool {
	if c.IsZero(row) {
		return true
	}
	own, ok := c.Addr(row).Value(c.Codec.Type).Interface().(interface{ IsZero() bool })
	return ok && own.IsZero()
}

// asField returns v as c's field would give it, if that can hold it.
func (c *Column) asField(v value.Value) (value.Value, error) {
	fitted, err := c.Fit(v)
	if err != nil {
		return v, err
	}
	if _, err := c.Codec.Decode(fitted); err != nil {
		return v, c.Blame(err)
	}
	return c.rewritten(fitted), nil
}

// Stamps returns the columns that every update of a row sets to the time.
func (e *Entity) Stamps() []*Column {
	if e.Updated == nil {
		return nil
	}
	return []*Column{e.Updated}
}

// HeldRoles returns the stamps and the mark that e's fields hold.
func (e *Entity) HeldRoles() []*Column {
	if e.Created == nil && e.Updated == nil && e.Mark == nil {
		return nil
	}
	return slices.DeleteFunc([]*Column{e.Created, e.Updated, e.Mark}, func(c *Column) bool { return c == nil || c.Unheld })
}

// isRoleName reports whether an option names the column.
func (d *draft) isRoleName(column string) bool {
	names := []string{d.decl.CreatedAt, d.decl.UpdatedAt, d.decl.SoftDelete}
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, column) })
}

// roles finds the stamps and the mark.
func (c *compiler) roles(d *draft) (err error) {
	if d.Created, err = c.role(d, CreatedRole, d.decl.CreatedAt); err != nil {
		return err
	}
	if d.Updated, err = c.role(d, UpdatedRole, d.decl.UpdatedAt); err != nil {
		return err
	}
	if d.Mark, err = c.role(d, MarkRole, d.decl.SoftDelete); err != nil {
		return err
	}
	m := c.model
	m.Timed = m.Timed || cmp.Or(d.Created, d.Updated, d.Mark) != nil
	m.HoldsRoles = m.HoldsRoles || len(d.HeldRoles()) > 0
	return nil
}

// role returns the column with a name, or nil for "".
func (c *compiler) role(d *draft, role Role, name string) (*Column, error) {
	if name == "" {
		return nil, nil
	}
	if d.Owner != nil && c.model.Overwrite {
		return nil, d.mistake("", "Overwrite deletes and inserts every child, so a child cannot have %s; remove one of them", roleOptions[role])
	}
	all := slices.Concat(d.Columns, d.LazyColumns)
	at := slices.IndexFunc(all, func(col *Column) bool { return strings.EqualFold(col.Name, name) })
	if at < 0 {
		col := &Column{Entity: d.Entity, Name: name, Codec: unheldCodec(role, &catalog.Type{}), Role: role, Unheld: true, Deep: -1}
		col.Index = len(all) + len(d.Unheld)
		d.Unheld = append(d.Unheld, col)
		return col, nil
	}
	col := all[at]
	if err := checkRole(d, col, role); err != nil {
		return nil, err
	}
	if err := checkRoleType(d, col, role); err != nil {
		return nil, err
	}
	col.Role = role
	col.Copy = false
	return col, nil
}

// checkRole refuses a field that is already spoken for.
func checkRole(d *draft, col *Column, role Role) error {
	option := roleOptions[role]
	identifies := col.IsKey && role != TenantRole || col == d.Generated || col == d.Holder.MapKey
	switch {
	case col.Role != NoRole:
		return d.mistake(col.Field, "it serves both %s and %s; give each a column of its own", roleOptions[col.Role], option)
	case identifies, col == d.Version, col == d.Document:
		return d.mistake(col.Field, "it is a key, the version or the document, and so cannot serve %s; name another", option)
	case col.ReadOnly || col.Default != "":
		return d.mistake(col.Field, "Granary fills it for %s, so it cannot be Default or ReadOnly; remove that option", option)
	case col.Optional() || slices.Contains(d.LazyColumns, col):
		return d.mistake(col.Field, "it serves %s, so every row must have it; make it a plain field that is not lazy, beside the key", option)
	case d.IsValue():
		return d.mistake(col.Field, "a child without a key is known by its content, so no field can serve %s; remove the field, or name a key with mapping.Key", option)
	}
	return nil
}

func checkRoleType(d *draft, col *Column, role Role) error {
	suits := &col.Codec.Suits
	isTime := suits.Class == catalog.Time && suits.Meant != catalog.Date || col.timeCodec() != nil
	isInteger := suits.Class == catalog.Int && !col.Codec.IsDuration() && col.Codec.Ref == nil
	declared := d.decl.field(col.Field)
	converted := declared != nil && declared.Converter != nil // to a unit that is not known
	isSeconds := isInteger && suits.Bits >= 32 && !converted
	canBeNull := col.Nullable() || col.Codec.ZeroForNull
	isMark := suits.Class == catalog.Bool || isTime && canBeNull
	switch {
	case role == MarkRole && !isMark:
		return d.mistake(col.Field, "SoftDelete needs a bool or a time that can be NULL, and it is a %v; use a *time.Time", col.Codec.Type)
	case role != MarkRole && !isTime && !isSeconds:
		return d.mistake(col.Field, "%s needs a time, or an integer for Unix seconds, and it is a %v; change its type", roleOptions[role], col.Codec.Type)
	}
	return nil
}

// unheldCodec returns the codec of a field that would suit the column.
func unheldCodec(role Role, stored *catalog.Type) *codec.Codec {
	t := reflect.TypeFor[time.Time]()
	switch {
	case role == MarkRole && holdsTruths(stored):
		t = reflect.TypeFor[*bool]()
	case role == MarkRole:
		t = reflect.TypeFor[*time.Time]()
	case stored.Class == catalog.Int:
		t = reflect.TypeFor[int64]()
	}
	cd, _ := codec.For(t) // all these types have one
	return cd
}

package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Column is a mapped column. Most are held by a field; those of Entity.Parent,
// Entity.Position and Entity.Unheld are not, and cannot be read from a row.
type Column struct {
	Entity *Entity
	Name   string
	Field  string // its path within the entity
	Index  int    // in Entity.Columns
	Deep   int    // in Entity.Deep, or -1
	Codec  *codec.Codec

	// Stored is the catalog's description. It accepts any value in a model
	// that was compiled without a catalog.
	Stored catalog.Column
	Form   form.Form

	ColumnType string // the declared SQL type, or ""
	Default    string // the declared SQL default, or ""
	layout     string // the declared one of its times, or ""
	ReadOnly   bool   // never written from its field
	IsKey      bool
	Copy       bool // it repeats a field of the Document, and is not read
	Required   bool // NULL is refused
	Role       Role
	Unheld     bool   // it has a Role and no field, and is never loaded
	References string // the table that it is declared to refer to, or ""

	Part      *Entity // the entity through which a lazy column is loaded, or nil
	Aggregate string  // in a tally: the SQL function to apply to the column

	// Mirrors is the parent column that this field repeats, or nil. Such a
	// field is ReadOnly, and is set when its row is inserted.
	Mirrors *Column

	// Union is set in the column of a kind.
	Union *Union

	// Remote is set in a column that stands, in the root's row, for one of another table.
	Remote *Remote

	keepsNull bool       // NULL is sorted as such, however it is read
	direct    value.Kind // the codec's, if the field is in the row itself
	isLazy    bool
	location
}

// Nullable reports whether the field can stand for NULL.
func (c *Column) Nullable() bool { return c.Codec.Nullable && !c.Required || c.Optional() }

// Path returns the field, from the root.
func (c *Column) Path() string { return join(c.Entity.Path, c.Field) }

// Addr returns the field in row, or nil if row is of a kind that lacks it, or an embedded
// pointer on the way is nil.
func (c *Column) Addr(row mem.Ptr) mem.Ptr {
	if c.Part == nil || !c.HeldBy(row) {
		return c.find(row)
	}
	if content := c.Part.Content(row); !content.IsNil() {
		return content
	}
	return mem.New(c.Codec.Type) // what a new row gets for a part that was left out
}

// addrOrZero is Addr for reading a field that every stored row has.
func (c *Column) addrOrZero(row mem.Ptr) mem.Ptr {
	if field := c.Addr(row); !field.IsNil() {
		return field
	}
	return mem.New(c.Codec.Type)
}

// Get returns the value of the field in row.
func (c *Column) Get(row mem.Ptr) (value.Value, error) {
	if c.direct == value.KindInt {
		return value.Int(*mem.As[int64](row.Add(c.offset))), nil
	}
	if c.direct == value.KindText {
		return value.Text(*mem.As[string](row.Add(c.offset))), nil
	}
	field := c.Addr(row)
	if field.IsNil() && !c.sure {
		return value.Null, nil
	}
	if field.IsNil() {
		field = mem.New(c.Codec.Type)
	}
	v, err := c.Codec.Get(field)
	if err != nil {
		return v, c.Blame(err)
	}
	return v, nil
}

// Set gives the field in row the value v. Embedded pointers on the way are
// allocated, unless v is NULL. A row of a kind that lacks the field stays as it is.
func (c *Column) Set(row mem.Ptr, v value.Value) error {
	c.Rebox(row)
	return c.fill(row, v)
}

// fill is Set for a row that nobody else has seen.
func (c *Column) fill(row mem.Ptr, v value.Value) error {
	field := c.find(row)
	if field.IsNil() && !v.IsNull() {
		field = c.furnish(row)
	}
	if field.IsNil() {
		return nil
	}
	err := c.Codec.Set(field, v)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, codec.ErrNull) && c == c.Entity.Version:
		err = fmt.Errorf("%w a version; add mapping.NullAsZero(%q)", err, c.Field)
	case errors.Is(err, codec.ErrNull):
		err = fmt.Errorf("%w a %v; use a pointer or sql.Null, or add mapping.NullAsZero(%q)", err, c.Codec.Type, c.Field)
	case c == c.Entity.Document, c.Union != nil:
	default:
		err = fmt.Errorf("%w; give the field a type that holds the value, or add mapping.Convert", err)
	}
	return c.Blame(err)
}

// IsZero reports whether the field in row has its zero value.
func (c *Column) IsZero(row mem.Ptr) bool {
	field := c.Addr(row)
	return field.IsNil() || field.Value(c.Codec.Type).IsZero()
}

// Fit returns v as the column keeps it, or says why it cannot.
func (c *Column) Fit(v value.Value) (value.Value, error) {
	if v.IsNull() && c.Stored.NotNull {
		v = c.Codec.Empty
	}
	if v.IsNull() && c.Required && !c.Optional() {
		return v, c.Blame(errRequired)
	}
	v, err := c.Stored.Fit(v)
	if err != nil {
		return v, c.Blame(err)
	}
	return v, nil
}

var errRequired = errors.New("it is required; give it a value")

// ToWrite is Get for a value that is to be stored. A field that only some kinds have is
// required of those alone.
func (c *Column) ToWrite(row mem.Ptr) (value.Value, error) {
	v, err := c.Get(row)
	if err == nil && v.IsNull() && c.Required && c.InCase() && !c.Addr(row).IsNil() {
		return v, c.Blame(errRequired)
	}
	return v, err
}

// Fields returns the paths of the fields that hold c, in one kind or another.
func (c *Column) Fields() []string {
	fields := []string{c.Field}
	for _, r := range c.routes {
		if !slices.Contains(fields, r.Field) {
			fields = append(fields, r.Field)
		}
	}
	return fields
}

// FieldIn returns the one that row has, or else the first.
func (c *Column) FieldIn(row mem.Ptr) string {
	if r := c.RouteIn(row); r != nil {
		return r.Field
	}
	return c.Field
}

// Canon returns v as the column keeps it, or v itself if it does not fit.
func (c *Column) Canon(v value.Value) value.Value {
	if fitted, err := c.Fit(v); err == nil {
		return fitted
	}
	return v
}

// Address returns the value that finds a loaded cell again, or NULL if that is sure to be
// what its field is written as.
func (c *Column) Address(cell value.Value) value.Value {
	if !c.Form.Loose || c.direct == value.KindText && cell.Kind() == value.KindText {
		return value.Null
	}
	stored, err := c.Stored.Verbatim(cell)
	if err != nil {
		return value.Null
	}
	return stored
}

// rewritten returns a loaded cell as its field would be written.
func (c *Column) rewritten(cell value.Value) value.Value {
	field := mem.New(c.Codec.Type)
	if c.Codec.Set(field, cell) != nil {
		return cell
	}
	v, err := c.Codec.Get(field)
	if err != nil {
		return cell
	}
	return v
}

// Sorted returns what a stored value counts as in a comparison or an order: NULL
// counts as zero if that is how it is read.
func (c *Column) Sorted(v value.Value) value.Value {
	if v.IsNull() && !c.keepsNull && c.Codec.ZeroForNull && c.Stored.HasNulls() && !c.Optional() && c.Mirrors == nil {
		zero, _ := c.Codec.Get(mem.New(c.Codec.Type)) // NULL if it has no value
		return c.Canon(zero)
	}
	return v
}

// SortsNullAsZero reports whether NULL counts as a value in a comparison or an order.
func (c *Column) SortsNullAsZero() bool { return !c.Sorted(value.Null).IsNull() }

// SortsNull reports whether a comparison or an order can meet NULL in the column.
func (c *Column) SortsNull() bool { return c.Stored.HasNulls() && c.Sorted(value.Null).IsNull() }

// Same reports whether writing b over a would change nothing.
func (c *Column) Same(a, b value.Value) bool {
	if a == b {
		return true
	}
	a, b = c.Canon(a), c.Canon(b)
	// A JSON codec spells a value in one way. Other text may be spelled in several.
	return a == b || c.Stored.Class == catalog.JSON && c.Codec.Suits.Class != catalog.JSON && codec.SameJSON(a.Str(), b.Str())
}

// Blame says which column and field an error about a value concerns.
func (c *Column) Blame(err error) error {
	where := fmt.Sprintf("table %q, column %q", c.Entity.Table.String(), c.Name)
	if c.Field != "" {
		where += fmt.Sprintf(", field %s.%s", c.Entity.Name, c.Field)
	}
	return fault.New(fault.ErrInvalid, "%s: %w", where, err)
}

// AppendValues appends the values of cols in row.
func AppendValues(out []value.Value, cols []*Column, row mem.Ptr) ([]value.Value, error) {
	for _, c := range cols {
		v, err := c.Get(row)
		if err != nil {
			return out, err
		}
		out = append(out, v)
	}
	return out, nil
}

// Fill sets cols in a zero row to cells. An embedded pointer stays nil if all
// its columns are NULL.
func Fill(row mem.Ptr, cols []*Column, cells []value.Value) error {
	deferred := false
	for i, c := range cols {
		switch v := &cells[i]; {
		case c.direct == value.KindInt && v.Kind() == value.KindInt:
			*mem.As[int64](row.Add(c.offset)) = v.Num()
		case c.direct == value.KindText && v.IsStr():
			*mem.As[string](row.Add(c.offset)) = v.Str()
		case c.Copy:
		case c.Indirect() && v.IsNull():
			deferred = true
		default:
			if err := c.fill(row, *v); err != nil {
				return err
			}
		}
	}
	for i := 0; deferred && i < len(cols); i++ {
		if cols[i].Indirect() && !cols[i].Copy && cells[i].IsNull() {
			if err := cols[i].fill(row, value.Null); err != nil {
				return err
			}
		}
	}
	return nil
}

// Fingerprint returns one Value that is equal for values of cols that are
// stored alike. It overwrites vs.
func Fingerprint(cols []*Column, vs []value.Value) value.Value {
	for i, c := range cols {
		vs[i] = c.Canon(vs[i])
	}
	return value.Tuple(vs)
}

package model

import (
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/values/codec"
)

// Declaration is what package mapping collects about one entity. Nothing in it
// has been checked against a type.
type Declaration struct {
	Table string
	Field string // the path of the owner's field; "" for a root
	Form  Form

	Key       []string
	Generated bool
	Version   string
	Parent    []string
	Position  string
	MapKey    string
	Element   string
	Overwrite bool
	Document  string
	Indexed   []string
	Records   *Records
	Events    string // a field
	Cached    bool
	Region    string
	Naming    func(field string) string

	Tenant     string // a field
	SoftDelete string // these three are columns
	CreatedAt  string
	UpdatedAt  string

	Indexes  []Index
	Fields   []*FieldDeclaration
	Children []*Declaration
	Unions   []*UnionDeclaration // of its fields
	Kinds    *UnionDeclaration   // of children that are themselves of an interface type
	Cases    []*CaseDeclaration  // only among the options of a union
	Mistakes []error
}

// UnionDeclaration is what was said about an interface.
type UnionDeclaration struct {
	Field  string
	Column string
	Cases  []*CaseDeclaration
}

// CaseDeclaration is what was said about one type that an interface can hold.
type CaseDeclaration struct {
	Kind    string
	Type    reflect.Type
	Options *Declaration
}

// Index is a declared index. Its Names are of fields in a Declaration, and of
// columns in an Entity.
type Index struct {
	Names  []string
	Unique bool
}

// Form says which option declared an entity.
type Form uint8

// The forms.
const (
	Root Form = iota
	Child
	Children
	Links
)

// FieldDeclaration is what was said about one field.
type FieldDeclaration struct {
	Path       string
	Column     string
	ColumnType string
	Embed      bool
	Prefix     string
	JSON       bool
	Ignore     bool
	Default    string
	ReadOnly   bool
	NullAsZero bool
	Required   bool
	References string
	Layout     string
	Converter  *codec.Converter
}

// At returns the declaration of the field at path, adding it if it is new.
func (d *Declaration) At(path string) *FieldDeclaration {
	if f := d.field(path); f != nil {
		return f
	}
	d.Fields = append(d.Fields, &FieldDeclaration{Path: path})
	return d.Fields[len(d.Fields)-1]
}

func (d *Declaration) field(path string) *FieldDeclaration {
	for _, f := range d.Fields {
		if f.Path == path {
			return f
		}
	}
	return nil
}

func (d *Declaration) child(path string) *Declaration {
	for _, child := range d.Children {
		if child.Field == path {
			return child
		}
	}
	return nil
}

func (d *Declaration) union(path string) *UnionDeclaration {
	for _, u := range d.Unions {
		if u.Field == path {
			return u
		}
	}
	return nil
}

// named returns the paths of the fields that d's options are about.
func (d *Declaration) named() (paths []string) {
	for _, f := range d.Fields {
		paths = append(paths, f.Path)
	}
	for _, child := range d.Children {
		paths = append(paths, child.Field)
	}
	for _, u := range d.Unions {
		paths = append(paths, u.Field)
	}
	return paths
}

// Ignored returns the paths of the fields that are left out.
func (d *Declaration) Ignored() (paths []string) {
	if events := d.eventsField(); events != "" {
		paths = append(paths, events)
	}
	for _, f := range d.Fields {
		if f.Ignore {
			paths = append(paths, f.Path)
		}
	}
	return paths
}

// Refuse notes a mistake, for Compile to report.
func (d *Declaration) Refuse(format string, args ...any) {
	d.Mistakes = append(d.Mistakes, fmt.Errorf(format, args...))
}

// Sealed carries a declaration through a public type without exposing it.
type Sealed struct{ root *Declaration }

// Seal wraps a root's declaration.
func Seal(root *Declaration) Sealed { return Sealed{root} }

// Unseal returns the declaration in s, or nil for the zero Sealed.
func Unseal(s Sealed) *Declaration { return s.root }

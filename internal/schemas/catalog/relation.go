package catalog

import (
	"strings"

	"github.com/granary-go/granary/internal/values/value"
)

// Relation says what a name in a statement stands for, and what else is affected
// when it is used.
type Relation struct {
	Table    Name // with its schema; zero if no table or view has the name
	Opaque   bool // it can change without a write that Granary would see
	View     string
	Kin      []Name // its partitions, and the table that it is one of
	Cascades []Cascade
	Triggers []Trigger

	Routine bool // a function or a procedure of the user's has the name
	Writes  bool // and it may write
}

// Cascade is a foreign key through which a write changes another table.
type Cascade struct {
	Table              Name
	Columns, To        []string
	OnDelete, OnUpdate bool
}

// Trigger is a trigger on a table.
type Trigger struct {
	Names []string // its own, and that of its function
	Body  string   // "" if it cannot be read
}

// Relations holds the names that stand for something.
type Relations map[Name]*Relation

// Add records a fact about a name. Engines report facts as rows of text:
//
//	table    schema, name, and anything if it is opaque
//	opaque
//	view     definition
//	kin      schema, name
//	cascade  schema, name, columns, the columns referred to, "D" and "U" for when
//	trigger  name, function, body
//	routine  anything if it may write
func (rs Relations) Add(name Name, fact []value.Value) {
	text := func(i int) string {
		if i >= len(fact) {
			return ""
		}
		return fact[i].AsText()
	}
	if rs[name] == nil {
		rs[name] = &Relation{}
	}
	switch r, other := rs[name], (Name{text(1), text(2)}); text(0) {
	case "table":
		r.Table, r.Opaque = other, r.Opaque || text(3) != ""
	case "opaque":
		r.Opaque = true
	case "view":
		r.View, r.Opaque = text(1), r.Opaque || text(1) == ""
	case "kin":
		r.Kin = append(r.Kin, other)
	case "cascade":
		r.Cascades = append(r.Cascades, Cascade{
			other, strings.Split(text(3), ","), strings.Split(text(4), ","), strings.Contains(text(5), "D"), strings.Contains(text(5), "U"),
		})
	case "trigger":
		r.Triggers = append(r.Triggers, Trigger{[]string{text(1), text(2)}, text(3)})
	case "routine":
		r.Routine, r.Writes = true, r.Writes || text(1) != ""
	}
}

// Identity tells one database from another.
type Identity struct {
	// Scope is the same for all who use the database, on whichever server it
	// now is. Two databases may share it.
	Scope string

	// View differs for any two sessions that could get different answers.
	View string

	// Hooked says that the user's code may change a session each time that it is used.
	Hooked bool
}

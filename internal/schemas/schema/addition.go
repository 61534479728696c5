package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// This file adds a column to a table that has rows.

// Addition is how a column is added, or why that is left to a person.
type Addition struct {
	Steps  []Step
	ByHand string
	Type   catalog.Type // as far as it is known
	Filled bool         // old rows get something other than NULL
}

type newColumn struct {
	Column
	dialect  Dialect
	table    catalog.Name
	declared Declaration
	typ      catalog.Type
	known    bool   // typ is
	holders  string // the condition for the old rows that have the field
}

// The conditions for all rows, and for none.
const (
	allRows = "TRUE"
	noRows  = "FALSE"
)

const giveEachRowAValue = "add it with the right value for each row"

// AddColumn adds c to a table that has the old columns. Its rows get c's default, or else what
// loads as the zero value.
func (d Dialect) AddColumn(table catalog.Name, c Column, old *catalog.Table) Addition {
	n := newColumn{Column: c, dialect: d, table: table, declared: declarationOf(d.Type(c)), holders: allRows}
	n.typ, n.known = d.TypeOf(n.declared)
	if c.Source.Indirect() && !c.NotNull {
		n.holders = d.holders(c.Source, old)
	}
	a := n.add()
	a.Type = n.typ
	return a
}

func (n newColumn) add() Addition {
	switch {
	case n.Essential, n.declared.has(keyClause):
		return Addition{ByHand: giveEachRowAValue}
	case n.declared.has(computedClause):
		return n.addComputed()
	case n.declared.has(numberingClause):
		return Addition{Steps: []Step{n.step("")}}
	case n.Refers && (n.needsValue() || n.defaultSQL() != ""):
		return Addition{ByHand: "add it with the id that each row refers to"}
	case isNull(n.defaultSQL()) && n.needsValue():
		return Addition{ByHand: "its default is NULL, which its field cannot hold; give it another, or " + giveEachRowAValue}
	case n.defaultSQL() != "":
		return n.addWithDefault()
	case n.needsValue():
		return n.addWithZero()
	}
	return Addition{Steps: []Step{n.step("")}}
}

func (n newColumn) defaultSQL() string { return cmp.Or(n.Default, n.declared.ownDefault()) }

func isNull(sql string) bool { return strings.EqualFold(strings.Trim(sql, "() "), "NULL") }

// needsValue reports whether NULL would keep some old row from being stored, loaded or saved.
func (n newColumn) needsValue() bool {
	switch {
	case n.NotNull, n.declared.has(notNullClause):
		return true
	case n.holders == noRows, n.Source.Unheld:
		return false
	case n.Source.Required && n.Source.InCase():
		return true
	}
	return !loadsNull(n.Codec)
}

func (n newColumn) addComputed() Addition {
	switch {
	case n.dialect.AddsOnlyConstants && n.declared.has(storedClause):
		return Addition{ByHand: "a STORED column cannot be added; make it VIRTUAL, or rebuild the table with it"}
	case n.dialect.NullableComputed && n.NotNull:
		return Addition{ByHand: "a computed column cannot be NOT NULL; add it without, and use a pointer or mapping.NullAsZero"}
	}
	step := n.step("")
	step.Guard = nil
	return Addition{Steps: []Step{step}, Filled: true}
}

func (n newColumn) addWithDefault() Addition {
	d, expression := n.dialect, n.defaultSQL()
	isConstant := constant.MatchString(expression)
	isLate := !isConstant && d.LateDefault != nil && d.LateDefault.MatchString(expression)
	var steps []Step
	switch {
	case isConstant:
		steps = []Step{n.step(expression)}
	case d.AddsOnlyConstants:
		return Addition{ByHand: fmt.Sprintf("a column can be added only with a constant default; make it one, or rebuild the table with %s", d.column(n.Column))}
	case isLate && n.Default == "":
		return Addition{ByHand: "it can get its default only once it is there; move that to mapping.Default"}
	case isLate:
		steps = n.addBeforeDefault()
	default:
		steps = []Step{n.step("")}
	}
	if n.holders != allRows { // a value would make a struct where the row has none
		steps = append(steps, n.fillLast("NULL", "("+n.holders+") IS NOT TRUE")...)
	}
	return Addition{Steps: steps, Filled: n.holders != noRows}
}

func (n newColumn) addBeforeDefault() []Step {
	bare := n
	bare.NotNull = false
	bare.Default = ""
	fill := Step{Do: n.update("("+n.Default+")", allRows)}
	modify := Step{Do: fmt.Sprintf("ALTER TABLE %s MODIFY COLUMN %s", n.dialect.Table(n.table), n.dialect.column(n.Column))}
	return []Step{bare.step(""), fill, modify}
}

func (n newColumn) addWithZero() Addition {
	if !n.known || n.declared.has(limitingClause) {
		return Addition{ByHand: "its type may refuse the zero value; give it a mapping.Default, or " + giveEachRowAValue}
	}
	zero := n.dialect.zeroLiteral(n.Source, n.typ)
	if zero == "" {
		return Addition{ByHand: "its zero value cannot be stored and loaded; give it a mapping.Default, or " + giveEachRowAValue}
	}
	if n.holders != allRows && !n.declared.has(notNullClause) {
		return Addition{Steps: append([]Step{n.step(zero)}, n.fillLast(zero, n.holders)...), Filled: true}
	}
	n.Default = zero
	return Addition{Steps: []Step{n.step(zero)}, Filled: true}
}

// step adds the column. Given is the constant that old rows get, or "".
func (n newColumn) step(given string) Step {
	d := n.dialect
	step := d.columnStep(n.table, n.Name, d.column(n.Column))
	keepsBooks := n.Source == n.Source.Entity.Version || n.Source.Role == model.UpdatedRole
	if !keepsBooks {
		step.Guard = d.guard(n.table, n.differsFrom(given), n.table.Table+"."+n.Name)
	}
	return step
}

func (n newColumn) differsFrom(given string) string {
	d, column := n.dialect, n.dialect.Ident(n.Name)
	if given == "" || isNull(given) {
		return column + " IS NOT NULL"
	}
	plain := column + " <> (" + given + ")"
	if d.Differs == nil {
		return plain
	}
	return cmp.Or(d.Differs(column, given, &n.typ), plain)
}

func (n newColumn) fillLast(with, where string) (steps []Step) {
	if n.dialect.RequireAllRows != "" {
		steps = append(steps, Step{Do: n.dialect.RequireAllRows, Last: true})
	}
	return append(steps, Step{Do: n.update(with, where), Last: true})
}

func (n newColumn) update(with, where string) string {
	return fmt.Sprintf("UPDATE %s SET %s = %s WHERE %s", n.dialect.Table(n.table), n.dialect.Ident(n.Name), with, where)
}

// holders returns the condition for the rows whose old columns show that they have c's field.
func (d Dialect) holders(c *model.Column, old *catalog.Table) string {
	var either []string
	for _, p := range c.Presences() {
		condition := d.presence(p, old)
		if condition != noRows && !slices.Contains(either, condition) {
			either = append(either, condition)
		}
	}
	return cmp.Or(strings.Join(either, " OR "), noRows)
}

func (d Dialect) presence(p model.Presence, old *catalog.Table) string {
	var all, filled []string
	for _, c := range p.Cases {
		kind := c.Union.Column.Name
		if old.Column(kind) == nil {
			return noRows
		}
		// A kind that is new need not be a label of the column's enum yet.
		all = append(all, d.Ident(kind)+d.TextCast+" = "+d.text(c.Kind))
	}
	if p.Siblings == nil {
		return strings.Join(all, " AND ")
	}
	for _, sibling := range p.Siblings {
		if old.Column(sibling.Name) != nil {
			filled = append(filled, d.Ident(sibling.Name)+" IS NOT NULL")
		}
	}
	if filled == nil {
		return noRows
	}
	all = append(all, "("+strings.Join(filled, " OR ")+")")
	return strings.Join(all, " AND ")
}

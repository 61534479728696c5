package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// A reference is a foreign key, or a column that is named like one.
type reference struct {
	from, to         *entity
	columns, targets []string
	cascades         bool
	guessed          bool
}

func (r *reference) String() string { return "(" + strings.Join(r.columns, ", ") + ")" }

func (r *reference) required() bool { return r.from.NotNull(r.columns) }

// reachesKey reports whether r leads to the whole key of its table.
func (r *reference) reachesKey() bool {
	key := r.to.Key()
	return key != nil && len(r.targets) == len(key) && r.to.Covers(r.targets, key)
}

// flag returns the argument that makes r lead to an owner.
func (r *reference) flag() string {
	owned := r.from.Name.Table
	hasTwin := slices.ContainsFunc(r.from.references, func(other *reference) bool { return other != r && other.to == r.to })
	if hasTwin {
		owned += "." + strings.Join(r.columns, ",")
	}
	return "--owner " + argument(owned+"="+r.to.Name.Table)
}

// argument quotes text for a shell, if it has to be.
func argument(text string) string {
	isSpecial := func(r rune) bool { return !isLetterOrDigit(r) && !strings.ContainsRune("_.,=-", r) }
	switch {
	case !strings.ContainsFunc(text, isSpecial):
		return text
	case strings.ContainsAny(text, "'\r\n"):
		return fmt.Sprintf("%q", text)
	}
	return "'" + text + "'"
}

func (e *entity) refer(r *reference) *reference {
	r.from = e
	e.references = append(e.references, r)
	r.to.referrers = append(r.to.referrers, r)
	return r
}

// forgetGuesses removes what was guessed of some columns.
func (e *entity) forgetGuesses(columns []string) {
	isWrong := func(r *reference) bool { return r.from == e && r.guessed && e.Covers(columns, r.columns) }
	for _, r := range e.references {
		r.to.referrers = slices.DeleteFunc(r.to.referrers, isWrong)
	}
	e.references = slices.DeleteFunc(e.references, isWrong)
}

// A directory finds tables by their glued words, and by the last of those.
type directory struct{ byName, byEnding map[string][]*entity }

func (d directory) add(e *entity) {
	d.byName[glued(e.words)] = append(d.byName[glued(e.words)], e)
	for i := 1; i < len(e.words); i++ {
		ending := glued(e.words[i:])
		d.byEnding[ending] = append(d.byEnding[ending], e)
	}
}

func (p *Proposal) findReferences() {
	byName := map[catalog.Name]*entity{}
	tables := directory{map[string][]*entity{}, map[string][]*entity{}}
	for _, e := range p.all {
		byName[e.Name] = e
		if e.holdsRows() && len(e.Key()) == 1 {
			tables.add(e)
		}
	}
	for _, e := range p.all {
		if !e.holdsRows() {
			continue
		}
		var declared []string
		for _, fk := range e.ForeignKeys {
			declared = append(declared, fk.Columns...)
			if to := byName[fk.Table]; to != nil {
				e.declare(&reference{columns: fk.Columns, to: to, targets: fk.To, cascades: fk.Cascades})
			}
		}
		for _, c := range e.Columns {
			if !e.Has(declared, c.Name) {
				e.guess(c, tables)
			}
		}
	}
}

// declare adds a foreign key, unless the table has the same one twice.
func (e *entity) declare(r *reference) {
	isSame := func(other *reference) bool { return other.to == r.to && slices.Equal(other.columns, r.columns) }
	if !slices.ContainsFunc(e.references, isSame) {
		e.refer(r)
	}
}

// guess adds the reference that a column's name suggests, if it suggests one.
func (e *entity) guess(c catalog.Column, tables directory) {
	stem := stemOf(c.Name)
	if stem == nil || e.isPolymorphic(stem) {
		return
	}
	for _, name := range e.namesFor(stem) {
		named := tables.byName[glued(name)]
		if len(named) != 1 {
			continue
		}
		to := named[0]
		key := to.Column(to.Key()[0])
		isOwnKey := to == e && key.Name == c.Name
		if !isOwnKey && canMatch(key, &c) {
			e.refer(&reference{columns: []string{c.Name}, to: to, targets: to.Key(), guessed: true})
		}
		return
	}
	if !slices.Equal(e.Key(), []string{c.Name}) {
		e.suspect(c, tables.byEnding[glued(stem)])
	}
}

// suspect notes that a column may lead to tables whose names only end like it, as variant_id
// may to product_variants. That is enough to keep them roots, and not to be owned by one.
func (e *entity) suspect(c catalog.Column, tables []*entity) {
	for _, to := range tables {
		if to != e {
			to.referrers = append(to.referrers, &reference{from: e, to: to, columns: []string{c.Name}, guessed: true})
		}
	}
}

func canMatch(a, b *catalog.Column) bool { return a.Class.IsNumeric() == b.Class.IsNumeric() }

// stemOf returns "order" for order_id, orderId, orderid, order_uuid and id_order, and nil for other names.
func stemOf(column string) []string {
	all := words(column)
	last := len(all) - 1
	switch {
	case last > 0 && (all[last] == "id" || all[last] == "uuid"):
		return singular(all[:last])
	case last > 0 && all[0] == "id":
		return singular(all[1:])
	case last == 0 && len(all[0]) > len("xxxid") && strings.HasSuffix(all[0], "id"):
		return []string{strings.TrimSuffix(all[0], "id")}
	}
	return nil
}

// namesFor returns the names that a stem may stand for in e, the likeliest first. In
// order_item_options, "item" is order_item before it is item. "billing address" may be address.
func (e *entity) namesFor(stem []string) (names [][]string) {
	if slices.Equal(stem, []string{"parent"}) {
		return [][]string{stem, e.words}
	}
	for n := len(e.words) - 1; n > 0; n-- {
		name := slices.Concat(singular(e.words[:n]), stem)
		isStartOfOwnName := len(name) < len(e.words) && glued(singular(e.words[:len(name)])) == glued(name)
		if isStartOfOwnName {
			names = append(names, name)
		}
	}
	names = append(names, stem)
	for n := len(e.words) - 1; n > 0; n-- { // the tables of one module
		names = append(names, slices.Concat(e.words[:n], stem))
	}
	for i := 1; i < len(stem); i++ {
		names = append(names, stem[i:])
	}
	return names
}

// isPolymorphic reports whether another column says which table an id is of.
func (e *entity) isPolymorphic(stem []string) bool {
	return slices.ContainsFunc(e.Columns, func(c catalog.Column) bool {
		return glued(words(c.Name)) == glued(stem)+"type" && c.Class != catalog.Int && !slices.Contains(e.words, stem[0])
	})
}

// isBareJoin reports whether e is nothing but two references, each of one column.
func (e *entity) isBareJoin() bool {
	return e.isJoin() && len(e.Columns) == 2 && len(e.Key()) == 2 && len(e.referrers) == 0
}

// isJoin reports whether e is two references, with at most an id, a position and stamps beside them.
func (e *entity) isJoin() bool {
	if len(e.references) != 2 {
		return false
	}
	a, b := e.references[0].columns, e.references[1].columns
	if len(a) != 1 || len(b) != 1 || a[0] == b[0] {
		return false
	}
	return !slices.ContainsFunc(e.Columns, func(c catalog.Column) bool {
		isID := len(e.Key()) == 1 && e.Has(e.Key(), c.Name)
		isFiller := isID || isStamp(c.Name) || strings.EqualFold(c.Name, "position")
		return !isFiller && !e.Has(a, c.Name) && !e.Has(b, c.Name)
	})
}

// otherSide returns the reference of a join table that is not r.
func (e *entity) otherSide(r *reference) *reference {
	return e.references[1-slices.Index(e.references, r)]
}

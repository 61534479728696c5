package clauses

import (
	"slices"
	"strings"
)

// query reads a statement or a subquery, whose blocks start as copies of place. Unless it is
// one block, the result stands for the whole, and has each as a source.
func (r *reader) query(items run, place Block) *Block {
	items = r.with(items.unwrapped(), place.Outer)
	branches := items.split("UNION", "INTERSECT", "EXCEPT")
	if len(branches) == 1 {
		return r.block(items, place)
	}
	whole := &Block{Grouped: true}
	for _, branch := range branches {
		branch = branch.skip("ALL", "DISTINCT")
		b := r.block(branch, place)
		if !branch.at(0).is("(") { // an order or a limit is then that of the whole
			b.Grouped = true
		}
		whole.Sources = append(whole.Sources, &Source{Derived: b})
	}
	return whole
}

// with reads a WITH clause, and returns what follows it.
func (r *reader) with(items run, outer *Block) run {
	if !items.at(0).is("WITH") {
		return items
	}
	items = items[1:].skip("RECURSIVE")
	for {
		body := slices.IndexFunc(items, item.isSubquery)
		if body < 0 {
			return items
		}
		cte := r.subquery(items[body], Block{Outer: outer})
		r.ctes[strings.ToLower(r.name(items[0]))] = cte
		items = items[body+1:]
		if !items.at(0).is(",") {
			return items
		}
		items = items[1:]
	}
}

// subquery reads a group only the first time that it is asked for.
func (r *reader) subquery(group item, place Block) *Block {
	if r.subqueries[group.At] == nil {
		r.subqueries[group.At] = r.query(group.inside, place)
	}
	return r.subqueries[group.At]
}

// remainingSubqueries reads those that no clause has asked for, wherever they are.
func (r *reader) remainingSubqueries(items run, outer *Block) {
	for _, it := range items {
		if it.isSubquery() {
			r.subquery(it, Block{Outer: outer, PerRow: true})
			continue
		}
		r.remainingSubqueries(it.inside, outer)
	}
}

func (r *reader) block(items run, place Block) *Block {
	if items.at(0).is("(") {
		return r.subquery(items[0], place)
	}
	b := &place
	r.blocks = append(r.blocks, b)
	clause := cut(items)
	b.Writes = items.at(0).is("UPDATE", "DELETE")
	if items.at(0).is("UPDATE") {
		r.sources(b, updated(clause["UPDATE"]))
	}
	for _, list := range fromLists(items, clause["FROM"]) {
		r.sources(b, list)
	}
	b.Where = append(b.Where, r.conditions(clause["WHERE"], b)...)
	makeJoinsInner(b)
	b.Sorted = clause["ORDER"] != nil
	b.Order = r.order(clause["ORDER"].skip("BY"), clause["SELECT"])
	b.Limits = limits(clause)
	b.Grouped = clause["GROUP"] != nil || clause["HAVING"] != nil || aggregates(clause["SELECT"])
	r.remainingSubqueries(items, b)
	return b
}

var clauseWords = strings.Fields("SELECT UPDATE SET FROM WHERE GROUP HAVING WINDOW ORDER LIMIT OFFSET FETCH FOR LOCK RETURNING")

// cut returns the first clause of each kind, by the word that starts it.
func cut(items run) map[string]run {
	clauses := map[string]run{}
	end := len(items)
	for i, it := range slices.Backward(items) {
		if startsClause(items, i) {
			clauses[strings.ToUpper(it.Text)] = items[i+1 : end]
			end = i
		}
	}
	return clauses
}

func startsClause(items run, i int) bool {
	it, previous, next := items[i], items.at(i-1), items.at(i+1)
	switch {
	case it.is("FROM"):
		return !previous.is("DISTINCT")
	case it.is("GROUP", "ORDER"):
		return next.is("BY")
	case it.is("LOCK"):
		return next.is("IN")
	}
	return it.is(clauseWords...)
}

// updated returns the tables after an UPDATE, without its modifiers.
func updated(items run) run {
	if items.at(0).is("OR") {
		return items.from(2)
	}
	return items.skip("LOW_PRIORITY", "IGNORE")
}

// fromLists parts the table of a DELETE from those that it is USING.
func fromLists(statement, from run) []run {
	using := from.index("USING")
	if !statement.at(0).is("DELETE") || using < 0 || from[:using].has("JOIN") {
		return []run{from}
	}
	return []run{from[:using], from[using+1:]}
}

var aggregateWords = strings.Fields(`COUNT SUM AVG MIN MAX TOTAL BOOL_AND BOOL_OR
	GROUP_CONCAT STRING_AGG ARRAY_AGG JSON_AGG JSONB_AGG JSON_ARRAYAGG JSON_GROUP_ARRAY`)

// aggregates reports whether a select list depends on more rows than one.
func aggregates(list run) bool {
	for i, it := range list {
		calls := it.is(aggregateWords...) && list.at(i+1).is("(")
		if calls || it.is("DISTINCT", "OVER", "SQL_CALC_FOUND_ROWS") {
			return true
		}
		if !it.isSubquery() && aggregates(it.inside) {
			return true
		}
	}
	return false
}

package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// judge decides on the tables that the user has not. A wrong root costs a repository, and a
// wrong owner loses data, so any doubt makes a root.
func (p *Proposal) judge() {
	undecided := slices.DeleteFunc(slices.Clone(p.all), func(e *entity) bool { return e.why != "" })
	for _, e := range undecided {
		e.judge()
	}
	// Each table that is set free may refer to another, or leave a child that it cannot have.
	for freed := true; freed; {
		freed = false
		for _, e := range undecided {
			why := e.reasonAmongOthers()
			if why != "" {
				e.free(why, e.parent)
				freed = true
			}
		}
	}
	for _, e := range p.all {
		if e.parent != nil && !e.parent.required() {
			e.note("rows that have no owner are in no aggregate")
		}
		if e.parent != nil && !e.Indexed(e.parent.columns) {
			e.note("no index starts with %s, so each load of the owner reads this whole table", e.parent)
		}
	}
}

func (e *entity) judge() {
	claims := e.claims()
	if len(claims) == 0 {
		e.free(e.reasonWithoutClaims(), nil)
		return
	}
	best := claims[0]
	why := e.reasonOfItsOwn(best.reference)
	switch {
	case why != "":
	case e.isInCycleWith(best.to):
		why = fmt.Sprintf("its foreign keys form a cycle with %q", best.to.Name)
	case best.weight == 0 && best.cascades:
		why = fmt.Sprintf("only a cascade ties it to %q, and that alone is not ownership", best.to.Name)
	case best.weight == 0:
		why = "no name or key ties it to an owner"
	case len(claims) > 1 && claims[1].weight == best.weight:
		why = fmt.Sprintf("%s and %s have the same claim to it", best.reference, claims[1].reference)
	default:
		e.parent = best.reference
		e.why = strings.Join(best.signs, ", and ")
		return
	}
	e.free(why, best.reference)
}

func (e *entity) reasonWithoutClaims() string {
	if slices.ContainsFunc(e.references, func(r *reference) bool { return r.to != e && r.to.within(e) }) {
		return "its foreign keys form a cycle, which is broken here"
	}
	return "nothing in it leads to an owner"
}

func (e *entity) isInCycleWith(other *entity) bool {
	return slices.ContainsFunc(other.references, func(r *reference) bool { return r.to == e })
}

// free makes e a root, or leaves it out if it cannot be one. Likeliest leads to the owner
// that it might have had, and may be nil.
func (e *entity) free(why string, likeliest *reference) {
	e.parent = nil
	e.why = why
	if e.Key() == nil {
		e.skip(fmt.Sprintf("it has no key, and %s; %s would make it a root", why, e.keyFlag()))
	}
	if likeliest != nil {
		e.why += fmt.Sprintf("; %s would make it a part", likeliest.flag())
	}
}

func (e *entity) keyFlag() string {
	column := "COLUMN"
	if e.Column("id") != nil {
		column = "id"
	}
	return "--key " + argument(e.Name.Table+"="+column)
}

// reasonOfItsOwn says why e could be no part of the table that r leads to, or is "".
func (e *entity) reasonOfItsOwn(r *reference) string {
	name := beyond(e.words, r.to.words)
	// An order's items may have a status or a seller. A table that is less plainly a part may not.
	isPlainPart := name != nil && (parts.has(lastOf(name)) || traits.has(lastOf(name)))
	if name == nil {
		name = e.words
	}
	isOne := e.UniqueBy(r.columns)
	switch {
	case e.outnumbers(r.to):
		return fmt.Sprintf("it has about %d rows for each of %q, too many to load at every get", e.Rows/r.to.Rows, r.to.Name)
	case logs.ends(name), slices.ContainsFunc(name, isLogWord), logs.has(r.to.noun()) && !isOne, e.hasTimeInKey():
		return "it looks like a log"
	case sessions.ends(name):
		return "it looks like a session or a token"
	case e.isJoin() && labels.has(e.otherSide(r).to.noun()):
		return ""
	case independent.ends(name) && !parts.has(lastOf(name)) && !e.isJoin():
		return "it is named like a thing with a life of its own"
	}
	sign := cmp.Or(e.hasColumn(traces), e.hasColumn(versions))
	if !isOne {
		sign = cmp.Or(sign, e.eventTime())
	}
	if !isPlainPart {
		sign = cmp.Or(sign, e.hasColumn(states), e.hasColumn(deletionTimes), e.hasColumn(deletionFlags), e.otherPerson(r))
	}
	if sign != nil {
		return fmt.Sprintf("its column %q suggests a life of its own", sign.Name)
	}
	return ""
}

// eventTime returns a column that says when something happened, such as sent_at, or nil.
func (e *entity) eventTime() *catalog.Column {
	for i := range e.Columns {
		c := &e.Columns[i]
		if isTime(c) && !isStamp(c.Name) && !deletionTimes.names(c.Name) {
			return c
		}
	}
	return nil
}

// otherPerson returns a column that leads to a user or the like otherwise than r does, or nil.
func (e *entity) otherPerson(r *reference) *catalog.Column {
	for _, other := range e.references {
		if other != r && people.has(other.to.noun()) {
			return e.Column(other.columns[0])
		}
	}
	return nil
}

func isLogWord(word string) bool { return word == "log" || word == "audit" || word == "history" }

// outnumbers goes by the statistics, where there are enough rows for them to say something.
func (e *entity) outnumbers(owner *entity) bool {
	const leastRows, mostForEach = 500, 50
	return e.Rows >= leastRows && owner.Rows > 0 && e.Rows > mostForEach*owner.Rows
}

func (e *entity) hasTimeInKey() bool {
	return slices.ContainsFunc(e.Key(), func(name string) bool { return isTime(e.Column(name)) || e.Column(name).Purpose() == catalog.Date })
}

// hasColumn returns the first column that has one of the names, or nil.
func (e *entity) hasColumn(names vocabulary) *catalog.Column {
	at := slices.IndexFunc(e.Columns, func(c catalog.Column) bool { return names.names(c.Name) })
	if at < 0 {
		return nil
	}
	return &e.Columns[at]
}

// reasonAmongOthers says why e, if it is owned, cannot stay so beside the other tables, or is "".
func (e *entity) reasonAmongOthers() string {
	if e.parent == nil {
		return ""
	}
	// Removing e from its owner would delete or orphan those rows. That holds for tables that are left out too.
	at := slices.IndexFunc(e.referrers, func(r *reference) bool { return r.from.parent != r })
	switch {
	case at >= 0 && e.referrers[at].from == e:
		return "its rows refer to each other"
	case at >= 0:
		return fmt.Sprintf("%q refers to it, so it has a life outside %q", e.referrers[at].from.Name, e.owner().Name)
	case e.owner().skipped:
		return fmt.Sprintf("%q is left out", e.owner().Name)
	case e.deletionMark() != nil && !e.canBeMarked():
		return "it keeps deleted rows, which a part in its place cannot"
	}
	return ""
}

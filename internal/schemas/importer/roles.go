package importer

import (
	"maps"
	"slices"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// The options that have Granary fill a field.
const (
	versionRole = "Version"
	markRole    = "SoftDelete"
	createdRole = "CreatedAt"
	updatedRole = "UpdatedAt"
)

// assignRoles finds the version, the mark of deletion and the stamps among e's fields.
func (e *entity) assignRoles() {
	taken := map[string]bool{}
	for _, f := range e.fields {
		role := e.roleOf(f)
		if role != "" && !taken[role] {
			f.role = role
			taken[role] = true
		}
		e.remarkOnRole(f)
	}
}

func (e *entity) roleOf(f *field) string {
	c := f.column
	switch {
	case f.key, f.isRef, e.Computed[c.Name], e.isValue():
		return ""
	case c == e.deletionMark() && e.canBeMarked():
		return markRole
	case creationTimes.names(c.Name) && holdsStamps(c):
		return createdRole
	case updateTimes.names(c.Name) && holdsStamps(c):
		return updatedRole
	case e.parent == nil && e.countsChanges(c):
		return versionRole
	}
	return ""
}

// remarkOnRole says what is to be done with a field that is named for a role, and has none.
func (e *entity) remarkOnRole(f *field) {
	c := f.column
	switch {
	case f.role == markRole:
		e.note("%q marks deleted rows: they are not loaded, and Delete sets it", c.Name)
	case f.role != "" || f.key:
	case isStamp(c.Name) && c.Class == catalog.Int && !e.isValue():
		f.remark("If this is in Unix seconds, mapping.CreatedAt or mapping.UpdatedAt can fill it.")
	case deletionTimes.names(c.Name), deletionFlags.names(c.Name):
		f.remark("This may mark deleted rows, but Granary neither sets it nor hides rows by it.")
		e.note("%q may mark deleted rows, and is a plain field", c.Name)
	}
}

// holdsStamps accepts an integer only if it is too narrow for anything finer than seconds.
func holdsStamps(c *catalog.Column) bool {
	isSeconds := c.Class == catalog.Int && c.Bits == 32
	return isTime(c) || isSeconds
}

// countsChanges leaves out a version that tells rows apart, as that of a document does.
func (e *entity) countsChanges(c *catalog.Column) bool {
	identifies := slices.ContainsFunc(e.Indexes, func(x *survey.Index) bool { return x.Unique && e.Has(x.Columns, c.Name) })
	isCounter := c.Class == catalog.Int && c.NotNull && !isBool(c)
	return versions.names(c.Name) && isCounter && !identifies
}

// deletionMark returns the column that marks deleted rows, or nil. Where a table has both a flag and
// a time, the flag is what queries test.
func (e *entity) deletionMark() *catalog.Column {
	var byTime *catalog.Column
	for i := range e.Columns {
		c := &e.Columns[i]
		switch {
		case e.Computed[c.Name], e.Has(e.Key(), c.Name):
		case deletionFlags.names(c.Name) && isBool(c):
			return c
		case deletionTimes.names(c.Name) && isTime(c) && !c.NotNull:
			byTime = c
		}
	}
	return byTime
}

// canBeMarked reports whether a mapping allows SoftDelete in e's place.
func (e *entity) canBeMarked() bool {
	if e.parent == nil {
		return true
	}
	owner := e.owner()
	ownerIsMarked := owner.deletionMark() != nil && owner.canBeMarked()
	ownerKeepsRows := owner.parent == nil || ownerIsMarked
	return len(e.ownKey()) > 0 && !e.single() && ownerKeepsRows
}

// suggestTenants finds the column that many roots have, if it is named like a tenant's. The
// option is only suggested, since with it every call needs a tenant.
func (p *Proposal) suggestTenants() {
	holders := map[string][]*entity{}
	for _, e := range p.roots {
		for _, f := range e.fields {
			if e.mayBeTenant(f) {
				holders[f.column.Name] = append(holders[f.column.Name], e)
			}
		}
	}
	var best string
	for _, column := range slices.Sorted(maps.Keys(holders)) {
		if len(holders[column]) > len(holders[best]) {
			best = column
		}
	}
	count := len(holders[best])
	isCommon := count >= 2 && count*5 >= len(p.roots)
	if !isCommon && glued(stemOf(best)) != "tenant" {
		return
	}
	for _, e := range holders[best] {
		e.tenant = e.field(best)
		e.note("%q may be its tenant; the mapping has the option as a comment", best)
	}
}

func (e *entity) mayBeTenant(f *field) bool {
	isWholeKey := f.key && len(e.Key()) == 1
	return f.column.NotNull && !isWholeKey && tenants.has(glued(stemOf(f.column.Name)))
}

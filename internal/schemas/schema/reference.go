package schema

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Reference is a foreign key that a mapping declares. Its To is nil until it is resolved.
type Reference struct {
	ForeignKey
	Column string // the declared one
	tenant string // the column of its own table that has the tenant, or ""
}

func (t *Table) addReferences(e *model.Entity) {
	for _, c := range e.StoredColumns() {
		isKnown := func(r Reference) bool { return r.Column == c.Name }
		if c.References == "" || slices.ContainsFunc(t.References, isKnown) {
			continue
		}
		r := Reference{Column: c.Name, ForeignKey: ForeignKey{Columns: []string{c.Name}, Table: catalog.ParseName(c.References)}}
		if tenant := e.TenantColumn(); tenant != nil {
			r.tenant = tenant.Name
		}
		t.References = append(t.References, r)
		t.Column(c.Name).Refers = true
	}
}

// resolveReferences resolves those that lead to mapped tables, and gives each an index.
func (t *Table) resolveReferences(mapped map[catalog.Name]*Table) {
	for i := range t.References {
		r := &t.References[i]
		if target := mapped[r.Table]; target != nil && target.RootKey != nil {
			r.Resolve(target.RootKey, target.Tenant)
		} else if target != nil {
			r.Resolve(target.Primary, "")
		}
		t.index(Index{Columns: r.Columns})
	}
}

// Resolve leads r to the key of its table, if that is one column, or one beside the tenant. Where
// the tenant's column is not known, it has the same name in both tables.
func (r *Reference) Resolve(key []string, tenant string) {
	if tenant == "" {
		tenant = r.tenant
	}
	at := slices.Index(key, tenant)
	switch {
	case len(key) == 1:
		r.To = key
	case len(key) == 2 && at >= 0 && r.tenant != "" && r.tenant != r.Column:
		r.To = key
		r.Columns = slices.Insert([]string{r.Column}, at, r.tenant)
	}
}

// Target returns the column that the declared one of a resolved reference refers to.
func (r *Reference) Target() string { return r.To[slices.Index(r.Columns, r.Column)] }

func (d Dialect) foreignKey(fk ForeignKey) string {
	return "FOREIGN KEY " + d.list(fk.Columns) + d.References(fk)
}

// References returns the end of a foreign key, which can also follow a column's type.
func (d Dialect) References(fk ForeignKey) string {
	if d.LocalSchemas {
		fk.Table.Schema = ""
	}
	return " REFERENCES " + d.Table(fk.Table) + " " + d.list(fk.To)
}

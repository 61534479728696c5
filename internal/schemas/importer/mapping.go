package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// mapping declares a root's.
func (e *entity) mapping() string {
	return fmt.Sprintf("\n// %[1]sMapping says how domain.%[1]s is stored.\nvar %[1]sMapping = mapping.Of[domain.%[1]s, %s](%q%s)\n",
		e.typeName, e.idType(), tableName(e.Name), e.options(namings[0]).arguments())
}

// A naming is a rule of package mapping.
type naming struct {
	name string
	rule func(string) string
}

// namings has the default first.
var namings = []naming{{"SnakeCase", model.SnakeCase}, {"CamelCase", model.CamelCase}, {"PascalCase", model.PascalCase}}

// fits reports whether the rule gives a field its column.
func (n naming) fits(f *field) bool {
	name := f.name
	if f.isRef && !strings.HasSuffix(name, "ID") {
		name += "ID"
	}
	return n.rule(name) == f.column.Name
}

// naming returns the rule that fits the most of e's columns, and else the one that it inherits.
func (e *entity) naming(inherited naming) naming {
	misfits := func(n naming) int { return len(slices.DeleteFunc(slices.Clone(e.fields), n.fits)) }
	best := inherited
	for _, n := range namings {
		if misfits(n) < misfits(best) {
			best = n
		}
	}
	return best
}

// options are the lines of a mapping.
type options []string

func (o *options) add(name string, args ...string) { *o = append(*o, call(name, args)+"),") }

func (o options) arguments() string {
	if len(o) == 0 {
		return ""
	}
	return ",\n" + strings.Join(o, "\n") + "\n"
}

// call starts the call of an option, and leaves its parenthesis open.
func call(name string, args []string) string {
	quoted := make([]string, len(args))
	for i, arg := range args {
		quoted[i] = strconv.Quote(arg)
	}
	return "mapping." + name + "(" + strings.Join(quoted, ", ")
}

func (e *entity) options(inherited naming) (o options) {
	n := e.naming(inherited)
	if n.name != inherited.name {
		o = append(o, "mapping.Naming(mapping."+n.name+"),")
	}
	e.addIdentity(&o)
	for _, f := range e.fields {
		e.addField(&o, f, n)
	}
	for _, child := range e.children {
		head := []string{child.holder, tableName(child.Name)}
		switch {
		case child.link != nil:
			o.add("Links", append(head, child.parentColumns()[0], child.fields[0].column.Name)...)
		case child.single():
			o = append(o, call("Child", head)+child.options(n).arguments()+"),")
		default:
			o = append(o, call("Children", head)+child.options(n).arguments()+"),")
		}
	}
	return o
}

func (e *entity) addIdentity(o *options) {
	if e.parent != nil {
		o.add("Parent", e.parentColumns()...)
	}
	var key []string
	for _, column := range e.ownKey() {
		key = append(key, e.field(column).name)
	}
	var assumed []string
	if slices.ContainsFunc(e.fields, func(f *field) bool { return f.name == "ID" }) {
		assumed = []string{"ID"}
	}
	if !slices.Equal(key, assumed) {
		o.add("Key", key...)
	}
	if e.generatedColumn() != nil {
		o.add("Generated")
	}
	if e.position != "" {
		o.add("Position", e.position)
	}
	if e.tenant != nil {
		*o = append(*o, "// "+call("Tenant", []string{e.tenant.name})+"), // "+e.tenantAdvice())
	}
}

func (e *entity) tenantAdvice() string {
	switch {
	case e.tenant.isRef:
		return "if that is the tenant, and as a plain id"
	case e.tenant.key:
		return "if that is the tenant; the ID is then the rest of the key"
	}
	return "if that is the tenant; every call then needs granary.ForTenant"
}

func (e *entity) addField(o *options, f *field, n naming) {
	c := f.column
	if !n.fits(f) {
		o.add("Column", f.name, c.Name)
	}
	isCounted := c.Serial && e.defaultOf(c) == "" && !e.isValue() // an identity that is not the key
	switch {
	case f.role == versionRole:
		o.add(f.role, f.name)
	case f.role != "":
		o.add(f.role, c.Name)
	case f.initial != "":
		o.add("Default", f.name, f.initial)
	case !f.key && (e.Computed[c.Name] || isCounted):
		o.add("ReadOnly", f.name)
	}
	if f.isRef && c.NotNull && f.initial == "" {
		o.add("Required", f.name)
	}
}

// tableName is the inverse of catalog.ParseName.
func tableName(n catalog.Name) string {
	quote := func(s string) string {
		if strings.ContainsAny(s, `."`) {
			return `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
		}
		return s
	}
	if n.Schema == "" {
		return quote(n.Table)
	}
	return quote(n.Schema) + "." + quote(n.Table)
}

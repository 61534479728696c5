package importer

import (
	"errors"
	"fmt"
	"go/format"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

const module = "github.com/granary-go/granary"

// Files returns the formatted source by its path: the packages domain and storage,
// below the directory with the given import path.
func (p *Proposal) Files(importPath string) (map[string][]byte, error) {
	if len(p.roots) == 0 {
		return nil, errors.New("no table can be the root of an aggregate")
	}
	domain := importPath + "/domain"
	texts := map[string]string{
		"domain/doc.go":           "// Package domain holds the aggregates. It knows nothing of how they are stored.\npackage domain\n",
		"storage/repositories.go": p.repositories(domain),
	}
	for _, root := range p.roots {
		name, types := strings.ToLower(root.typeName)+".go", root.structs()
		texts["domain/"+name] = "package domain\n" + imports(used(types)...) + types
		rule, opts := root.naming()
		texts["storage/"+name] = "package storage\n" + imports(append(used(root.idType()), module+"/mapping", domain)...) + fmt.Sprintf(
			"\n// %[1]sMapping says how domain.%[1]s is stored.\nvar %[1]sMapping = mapping.Of[domain.%[1]s, %s](%q%s)\n",
			root.typeName, root.idType(), tableName(root.Name), arguments(append(opts, root.options(rule)...)))
	}
	files := map[string][]byte{}
	for path, text := range texts {
		var err error
		if files[path], err = format.Source([]byte(text)); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return files, nil
}

// used returns the packages that some declarations of types name.
func used(source string) (paths []string) {
	for line := range strings.Lines(source) {
		for name, path := range map[string]string{"time.Time": "time", "decimal.Decimal": "github.com/shopspring/decimal", "lazy.Ref": module + "/lazy"} {
			if !strings.HasPrefix(line, "//") && strings.Contains(line, name) && !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

func imports(paths ...string) string {
	var standard, others string
	for _, path := range paths {
		if path == "time" {
			standard += strconv.Quote(path) + "\n"
		} else {
			others += strconv.Quote(path) + "\n"
		}
	}
	if len(paths) < 2 {
		return map[bool]string{true: "\nimport " + standard + others}[len(paths) == 1]
	}
	return "\nimport (\n" + standard + "\n" + others + ")\n"
}

func (p *Proposal) repositories(domain string) string {
	var fields, calls, ids string
	taken := scope{}
	for _, e := range p.roots {
		name := taken.take(plural(e.typeName))
		fields += fmt.Sprintf("%s *granary.Repository[domain.%s, %s]\n", name, e.typeName, e.idType())
		calls += fmt.Sprintf("if r.%s, err = granary.NewRepository(db, %sMapping); err != nil {\nreturn nil, err\n}\n", name, e.typeName)
		ids += e.idType() + "\n"
	}
	return "// Package storage maps the aggregates of package domain to their tables.\npackage storage\n" + imports(append(used(ids), module, domain)...) +
		"\n// Repositories has a repository for each aggregate.\ntype Repositories struct {\n" + fields + "}\n" +
		"\n// New makes the repositories on db.\nfunc New(db *granary.DB) (_ *Repositories, err error) {\nvar r Repositories\n" + calls + "return &r, nil\n}\n"
}

func (e *entity) idType() string {
	if len(e.Key()) > 1 {
		return "domain." + e.holder
	}
	return e.field(e.Key()[0]).goType
}

// structs declares the type of e, and those of all that it owns.
func (e *entity) structs() string {
	text, below := fmt.Sprintf("\n// %s is the root of an aggregate.\n", e.typeName), ""
	if e.owner != nil {
		text = fmt.Sprintf("\n// %s is a part of [%s].\n", e.typeName, e.owner.typeName)
	}
	text += "type " + e.typeName + " struct {\n"
	for _, f := range e.fields {
		text += f.name + " " + f.goType + "\n"
	}
	for _, child := range e.children {
		switch {
		case child.link != nil:
			text += child.holder + " []" + child.fields[0].goType + "\n"
		case child.single():
			text, below = text+child.holder+" *"+child.typeName+"\n", below+child.structs()
		default:
			text, below = text+child.holder+" []"+child.typeName+"\n", below+child.structs()
		}
	}
	if e.owner == nil && len(e.Key()) > 1 {
		text += fmt.Sprintf("}\n\n// %[1]s is the id of [%s].\ntype %[1]s struct {\n", e.holder, e.typeName)
		for _, column := range e.Key() {
			text += e.field(column).name + " " + e.field(column).goType + "\n"
		}
	}
	return text + "}\n" + below
}

// ruled returns the column that a naming rule gives a field.
func (f *field) ruled(rule func(string) string) string {
	if strings.HasPrefix(f.goType, "lazy.Ref") {
		return "" // always spelled out
	}
	return rule(f.name)
}

// naming returns the rule that fits more of a root's columns, and its option.
func (e *entity) naming() (func(string) string, []string) {
	lead := 0
	for _, f := range e.fields {
		switch f.column.Name {
		case f.ruled(model.SnakeCase):
			lead--
		case f.ruled(model.PascalCase):
			lead++
		}
	}
	if lead > 0 {
		return model.PascalCase, []string{"mapping.Naming(mapping.PascalCase)"}
	}
	return model.SnakeCase, nil
}

func (e *entity) options(rule func(string) string) (opts []string) {
	add := func(name string, args ...string) { opts = append(opts, call(name, args)+")") }
	var key []string
	for _, column := range e.ownKey() {
		key = append(key, e.field(column).name)
	}
	hasID := slices.ContainsFunc(e.fields, func(f *field) bool { return f.name == "ID" })
	if e.owner != nil {
		add("Parent", e.parentColumns()...)
	}
	if !slices.Equal(key, []string{"ID"}) && (hasID || key != nil) {
		add("Key", key...)
	}
	if own := e.ownKey(); len(own) == 1 {
		c := e.Column(own[0])
		if c.Serial && len(e.Key()) == 1 || e.Defaulted[c.Name] && (c.Class == catalog.UUID || c.Serial) {
			add("Generated")
		}
	}
	if e.position != "" {
		add("Position", e.position)
	}
	if f := e.version(); f != nil {
		add("Version", f.name)
	}
	for _, f := range e.fields {
		if f.ruled(rule) != f.column.Name {
			add("Column", f.name, f.column.Name)
		}
		if e.Computed[f.column.Name] && !f.key {
			add("ReadOnly", f.name)
		}
		if sql := e.defaultOf(f); sql != "" {
			add("Default", f.name, sql)
		}
		if f.required {
			add("Required", f.name)
		}
	}
	for _, child := range e.children {
		head := []string{child.holder, tableName(child.Name)}
		switch {
		case child.link != nil:
			add("Links", append(head, child.parentColumns()[0], child.fields[0].column.Name)...)
		case child.single():
			opts = append(opts, call("Child", head)+arguments(child.options(rule))+")")
		default:
			opts = append(opts, call("Children", head)+arguments(child.options(rule))+")")
		}
	}
	return opts
}

// call starts the call of an option, and leaves its parenthesis open.
func call(name string, args []string) string {
	quoted := make([]string, len(args))
	for i, arg := range args {
		quoted[i] = strconv.Quote(arg)
	}
	return "mapping." + name + "(" + strings.Join(quoted, ", ")
}

func arguments(opts []string) string {
	if len(opts) == 0 {
		return ""
	}
	return ",\n" + strings.Join(opts, ",\n") + ",\n"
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

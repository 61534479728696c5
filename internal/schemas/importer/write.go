package importer

import (
	"errors"
	"fmt"
	"go/format"
	"slices"
	"strconv"
	"strings"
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
	if len(p.enums) > 0 {
		texts["domain/enums.go"] = p.enumsFile()
	}
	for _, root := range p.roots {
		name := root.fileName()
		structs := root.structs()
		texts["domain/"+name] = "package domain\n" + imports(used(structs)...) + structs
		texts["storage/"+name] = "package storage\n" + imports(append(used(root.idType()), module+"/mapping", domain)...) + root.mapping()
	}
	files := map[string][]byte{}
	for path, text := range texts {
		source, err := format.Source([]byte(text))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		files[path] = source
	}
	return files, nil
}

func (e *entity) fileName() string {
	name := strings.ToLower(e.typeName)
	if slices.Contains([]string{"doc", "enums", "repositories"}, name) { // the other files
		name += "_aggregate"
	}
	return name + ".go"
}

var packages = map[string]string{"time.Time": "time", "decimal.Decimal": "github.com/shopspring/decimal", "lazy.Ref": module + "/lazy"}

// used returns the packages that some declarations of types name.
func used(source string) (paths []string) {
	for line := range strings.Lines(source) {
		for name, path := range packages {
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
	switch len(paths) {
	case 0:
		return ""
	case 1:
		return "\nimport " + standard + others
	}
	return "\nimport (\n" + standard + "\n" + others + ")\n"
}

func (p *Proposal) enumsFile() string {
	text := "package domain\n"
	for _, n := range p.enums {
		text += n.declaration()
	}
	return text
}

const repositoriesFile = `// Package storage maps the aggregates of package domain to their tables.
package storage
%s
// Repositories has a repository for each aggregate.
type Repositories struct {
%s}

// New makes the repositories on db.
func New(db *granary.DB) (_ *Repositories, err error) {
var r Repositories
%sreturn &r, nil
}
`

func (p *Proposal) repositories(domain string) string {
	var fields, calls, ids strings.Builder
	taken := scope{}
	for _, e := range p.roots {
		name := taken.take(e.repositoryName())
		fmt.Fprintf(&fields, "%s *granary.Repository[domain.%s, %s]\n", name, e.typeName, e.idType())
		fmt.Fprintf(&calls, "if r.%s, err = granary.NewRepository(db, %sMapping); err != nil {\nreturn nil, err\n}\n", name, e.typeName)
		ids.WriteString(e.idType() + "\n")
	}
	return fmt.Sprintf(repositoriesFile, imports(append(used(ids.String()), module, domain)...), &fields, &calls)
}

func (e *entity) idType() string {
	if len(e.Key()) > 1 {
		return "domain." + e.keyType
	}
	return e.field(e.Key()[0]).goType
}

// structs declares the type of e, and those of all that it owns.
func (e *entity) structs() string {
	var b, below strings.Builder
	if e.parent == nil {
		fmt.Fprintf(&b, "\n// %s is the root of an aggregate.\n", e.typeName)
	} else {
		fmt.Fprintf(&b, "\n// %s is a part of [%s].\n", e.typeName, e.owner().typeName)
	}
	fmt.Fprintf(&b, "type %s struct {\n", e.typeName)
	for _, f := range e.fields {
		fmt.Fprintf(&b, "%s%s %s\n", f.comment, f.name, f.goType)
	}
	for _, child := range e.children {
		fmt.Fprintf(&b, "%s %s\n", child.holder, child.holderType())
		if child.link == nil {
			below.WriteString(child.structs())
		}
	}
	b.WriteString("}\n")
	if e.keyType != "" {
		fmt.Fprintf(&b, "\n// %[1]s is the id of [%s].\ntype %[1]s struct {\n", e.keyType, e.typeName)
		for _, column := range e.Key() {
			fmt.Fprintf(&b, "%s %s\n", e.field(column).name, e.field(column).goType)
		}
		b.WriteString("}\n")
	}
	return b.String() + below.String()
}

func (e *entity) holderType() string {
	switch {
	case e.link != nil:
		return "[]" + e.fields[0].goType
	case e.single():
		return "*" + e.typeName
	}
	return "[]" + e.typeName
}

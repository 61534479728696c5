package vet

import (
	"cmp"
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// A note is one thing that a mapping says about a type. Types are given by their keys.
type note struct {
	Kind   noteKind
	Type   string
	Detail string
}

type noteKind int

const (
	isStored      noteKind = iota // its own fields are mapped
	isRoot                        // its mapping is in sight, and so are its columns
	hasRepository                 // so its mapping is not just for a record
	hasRecord                     // the detail is the record's type
	hidesRecords                  // the type is "": generic code gives records to types that cannot be told
	hasDomain                     // the detail is the type of which it is the record
	hasCase                       // the type is "", and the detail is a case of some interface
	hasColumn                     // the detail is a name that its mapping gives, or anyColumn
)

// anyColumn stands for names that cannot be told from the source.
const anyColumn = "*"

// notes is the fact of a package. It includes those of its imports, since go vet hands
// on only the facts of direct ones.
type notes struct{ All []note }

func (*notes) AFact() {}

func (*notes) String() string { return "mappings" }

// mapped is what is known of the mappings in a package and in all that it imports.
type mapped struct {
	pkg     *types.Package
	notes   map[note]bool
	details map[note][]string     // by notes without their detail
	types   map[string]types.Type // by key; nil for one that cannot be found
}

func importMapped(pass *analysis.Pass) *mapped {
	m := &mapped{pkg: pass.Pkg, notes: map[note]bool{}, details: map[note][]string{}, types: map[string]types.Type{}}
	for _, imported := range pass.Pkg.Imports() {
		var theirs notes
		pass.ImportPackageFact(imported, &theirs)
		for _, n := range theirs.All {
			m.add(n)
		}
	}
	return m
}

func (m *mapped) export(pass *analysis.Pass) {
	if len(m.notes) == 0 {
		return
	}
	sorted := slices.SortedFunc(maps.Keys(m.notes), func(a, b note) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Detail, b.Detail))
	})
	pass.ExportPackageFact(&notes{sorted})
}

func (m *mapped) add(n note) {
	if m.notes[n] {
		return
	}
	m.notes[n] = true
	subject := note{Kind: n.Kind, Type: n.Type}
	m.details[subject] = append(m.details[subject], n.Detail)
}

// key returns the name by which other packages know t.
func (m *mapped) key(t types.Type) string {
	t = types.Unalias(t)
	key := types.TypeString(t, nil)
	declared, ok := t.(interface{ Obj() *types.TypeName })
	if ok && isLocal(declared.Obj()) {
		key = fmt.Sprintf("%s@%d", key, declared.Obj().Pos())
	}
	m.types[key] = t
	return key
}

func isLocal(name *types.TypeName) bool {
	return name.Pkg() != nil && name.Pkg().Scope().Lookup(name.Name()) != name
}

func (m *mapped) has(kind noteKind, t types.Type) bool { return len(m.about(kind, t)) > 0 }

func (m *mapped) about(kind noteKind, t types.Type) []string {
	return m.details[note{Kind: kind, Type: m.key(t)}]
}

// resolve returns the types with some keys. Not all can be found: export data leaves
// out the unexported types that nothing exported uses.
func (m *mapped) resolve(keys []string) (found []types.Type, all bool) {
	for _, key := range keys {
		t, tried := m.types[key]
		if !tried {
			t = lookUp(m.pkg, key, map[*types.Package]bool{})
			m.types[key] = t
		}
		if t == nil || isTypeParam(t) {
			return nil, false
		}
		found = append(found, t)
	}
	return found, true
}

func lookUp(pkg *types.Package, key string, seen map[*types.Package]bool) types.Type {
	if seen[pkg] {
		return nil
	}
	seen[pkg] = true
	name, isWithin := strings.CutPrefix(key, pkg.Path()+".")
	declared := pkg.Scope().Lookup(name)
	if isWithin && declared != nil {
		return declared.Type()
	}
	for _, imported := range pkg.Imports() {
		t := lookUp(imported, key, seen)
		if t != nil {
			return t
		}
	}
	return nil
}

// store notes that the fields of t are mapped, and so those of all that it owns.
func (m *mapped) store(t types.Type) {
	t = innermost(t)
	if !is[*types.Struct](t) || m.has(isStored, t) {
		return
	}
	m.add(note{Kind: isStored, Type: m.key(t)})
	for _, f := range fieldsOf(t) {
		m.store(f.Type())
	}
}

// rows returns the types whose fields a query on t names: its records, or itself.
func (m *mapped) rows(t types.Type) ([]types.Type, certainty) {
	records, all := m.resolve(m.about(hasRecord, t))
	switch {
	case !all || isTypeParam(t):
		return nil, unknown
	case m.has(isStored, t):
		return append(records, t), certain
	case len(records) > 0:
		return records, certain
	case suggestsRecord(t) || m.notes[note{Kind: hidesRecords}]:
		return []types.Type{t}, likely
	}
	return []types.Type{t}, certain
}

// suggestsRecord reports whether t hides its state, as most types that are stored as records do.
// An embedded struct counts by its own fields.
func suggestsRecord(t types.Type) bool {
	isExported := func(f field) bool { return f.Exported() && !f.Anonymous() }
	return !slices.ContainsFunc(fieldsOf(t), isExported)
}

// cases returns the structs that an interface is known to hold. There may be more.
func (m *mapped) cases(iface types.Type) ([]types.Type, certainty) {
	structs, _ := m.resolve(m.details[note{Kind: hasCase}])
	structs = slices.DeleteFunc(structs, func(t types.Type) bool { return !mayImplement(t, iface) })
	if len(structs) == 0 {
		return nil, unknown
	}
	return structs, likely
}

// mayImplement reports whether t, or a pointer to it, can be held in an interface.
func mayImplement(t, iface types.Type) bool {
	if isGeneric(t) || isGeneric(iface) {
		return true
	}
	return types.AssignableTo(t, iface) || types.AssignableTo(types.NewPointer(t), iface)
}

// learn notes what a call says about its types.
func (c *checker) learn(at *call) {
	m := c.mapped
	switch at.name {
	case "mapping.Of":
		m.store(at.typeArgs[0])
		m.add(note{Kind: isRoot, Type: m.key(at.typeArgs[0])})
		for _, column := range c.declaredColumns(c.options(at.Args[1:]), nil) {
			m.add(note{hasColumn, m.key(at.typeArgs[0]), column})
		}
	case "mapping.Case":
		m.store(at.typeArgs[0])
		m.add(note{Kind: hasCase, Detail: m.key(indirect(at.typeArgs[0]))})
	case "mapping.Records":
		domain := m.key(at.typeArgs[0])
		record := m.key(at.typeArgs[1])
		m.store(at.typeArgs[1])
		m.add(note{hasRecord, domain, record})
		m.add(note{hasDomain, record, domain})
		if isGeneric(at.typeArgs[0]) {
			m.add(note{Kind: hidesRecords})
		}
	case "granary.NewRepository":
		m.add(note{Kind: hasRepository, Type: m.key(at.typeArgs[0])})
	}
}

package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// An enum is a type of strings with a constant for each label.
type enum struct {
	declared  string // the database's name for it, or "" if it is one column's own
	name      string
	labels    []string
	constants []string
}

// enumType returns the Go type of a field whose column holds an enum or an array of them, or "".
func (p *Proposal) enumType(e *entity, f *field, types scope) string {
	t, list := &f.column.Type, ""
	if t.Element != nil {
		t, list = t.Element, "[]"
	}
	if len(t.Labels) == 0 {
		return ""
	}
	declared, name := t.SQL, exported(singular(words(catalog.ParseName(t.SQL).Table)))
	if strings.HasPrefix(strings.ToLower(t.SQL), "enum(") {
		declared, name = "", e.typeName+f.name
	}
	at := slices.IndexFunc(p.enums, func(n *enum) bool { return declared != "" && n.declared == declared })
	if at >= 0 {
		return list + p.enums[at].name
	}
	if types[strings.ToLower(name)] {
		name += "Enum"
	}
	n := &enum{declared: declared, name: types.take(name), labels: t.Labels}
	p.enums = append(p.enums, n)
	return list + n.name
}

func (n *enum) nameConstants(types scope) {
	for _, label := range n.labels {
		suffix := capitalised(words(label))
		if suffix == "" {
			suffix = "Blank"
		}
		n.constants = append(n.constants, types.take(n.name+suffix))
	}
}

func (n *enum) declaration() string {
	var b strings.Builder
	fmt.Fprintf(&b, "\n// %[1]s is one of the database's enums.\ntype %[1]s string\n", n.name)
	fmt.Fprintf(&b, "\n// The values of [%s].\nconst (\n", n.name)
	for i, label := range n.labels {
		fmt.Fprintf(&b, "%s %s = %q\n", n.constants[i], n.name, label)
	}
	return b.String() + ")\n"
}

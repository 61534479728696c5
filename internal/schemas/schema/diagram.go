package schema

import (
	"fmt"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
)

var label = strings.NewReplacer(`"`, "#34;", "#", "#35;", "<", "#60;", ">", "#62;", "&", "#38;", "`", "#96;", "\n", " ").Replace

// Diagram returns a Mermaid flowchart with a box around each aggregate. A solid
// arrow is ownership, and a dotted one a reference.
func Diagram(models []*model.Model) string {
	var boxes, references strings.Builder
	roots := rootsOf(models)
	for i, m := range models {
		fmt.Fprintf(&boxes, "    subgraph a%d [\"%s\"]\n", i, label(m.Root.Name))
		node := func(e *model.Entity) string {
			if e.Recursive {
				e = e.Owner
			}
			return fmt.Sprintf("a%dt%d", i, e.Index)
		}
		for _, e := range m.Entities {
			if e.IsAuxiliary() {
				continue
			}
			if !e.Recursive {
				fmt.Fprintf(&boxes, "        %s[\"%s\"]\n", node(e), label(e.Table.String()))
			}
			if e.Owner != nil {
				fmt.Fprintf(&boxes, "        %s -- \"%s\" --> %s\n", node(e.Owner), label(e.Field), node(e))
			}
			for _, c := range e.Refs {
				if target, ok := roots[c.Codec.Ref.Target]; ok && !e.Recursive {
					fmt.Fprintf(&references, "    %s -. \"%s\" .-> a%dt0\n", node(e), label(c.Field), target)
				}
			}
		}
		boxes.WriteString("    end\n")
	}
	return "flowchart LR\n" + boxes.String() + references.String()
}

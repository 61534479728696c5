package importer

import (
	"fmt"
	"strings"
)

// Report says what became of each table, and why.
func (p *Proposal) Report() string {
	var b strings.Builder
	for _, e := range p.roots {
		e.report(&b, "")
	}
	for _, e := range p.all {
		if e.skipped {
			e.report(&b, "")
		}
	}
	return b.String()
}

func (e *entity) report(b *strings.Builder, indent string) {
	fmt.Fprintf(b, "%s%s: %s\n", indent, e.verdict(), strings.ReplaceAll(e.why+e.caveat(), "\n", " "))
	for _, note := range e.notes {
		fmt.Fprintf(b, "%s  note: %s\n", indent, oneLine(note))
	}
	for _, child := range e.children {
		child.report(b, indent+"  ")
	}
}

func (e *entity) verdict() string {
	switch {
	case e.skipped:
		return fmt.Sprintf("%q is left out", e.Name)
	case e.parent == nil:
		return fmt.Sprintf("%q is a root", e.Name)
	case e.link != nil:
		return fmt.Sprintf("%q links to %q through %q", e.owner().Name, e.link.to.Name, e.Name)
	}
	return fmt.Sprintf("%q owns %q", e.owner().Name, e.Name)
}

// caveat marks an owner that no foreign key and no flag has named.
func (e *entity) caveat() string {
	if e.parent == nil || e.imposed || !e.parent.guessed {
		return ""
	}
	undo := "--root "
	if e.Key() == nil {
		undo = "--skip "
	}
	return fmt.Sprintf("; this is a guess from the name of %q, which %s would undo", e.parent.columns[0], undo+argument(e.Name.Table))
}

// oneLine keeps a name or a default from ending a line of the report, or a comment in the code.
func oneLine(text string) string {
	text = strings.NewReplacer("\x00", " ", "\uFEFF", " ").Replace(strings.ToValidUTF8(text, "?"))
	return strings.Join(strings.Fields(text), " ")
}

package httpwatch

import (
	"context"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/sqlwatch"
)

const explainTimeout = 10 * time.Second

type plan struct {
	Text, Err string
	Fixes     []string
}

func (w *Watcher) explain(ctx context.Context, s sqlwatch.Statement) *plan {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	text, fixes, err := w.config.Explainer.Explain(ctx, s)
	p := &plan{Text: text, Fixes: fixes}
	if err != nil {
		p.Err = w.textOf(err)
	}
	if !w.config.ShowArguments {
		p.Text = withoutValues(text)
	}
	return p
}

// withoutValues masks the strings in a plan, and the numbers in its conditions, which
// are on lines such as "Filter: (id = 7)", or are the values in a plan in JSON.
func withoutValues(plan string) string {
	var out strings.Builder
	end, inCondition := 0, false
	for t := range sqltext.Tokens(plan, sqltext.Postgres) {
		gap := plan[end:t.At]
		end = t.At + len(t.Text)
		if strings.Contains(gap, "\n") {
			inCondition = false
		}
		inCondition = inCondition || t.Is(":")
		out.WriteString(gap)
		switch {
		case t.Kind == sqltext.String:
			out.WriteString("?")
		case t.Kind == sqltext.Number && inCondition:
			out.WriteString("?")
		case t.Kind == sqltext.Quoted && inCondition:
			out.WriteString(t.Text[:1] + sqltext.Shape(t.Name(), sqltext.Postgres) + t.Text[:1])
		default:
			out.WriteString(t.Text)
		}
	}
	return out.String()
}

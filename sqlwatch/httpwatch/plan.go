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
// are on lines such as "Filter: (id = 7)".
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
		if t.Kind == sqltext.String || t.Kind == sqltext.Number && inCondition {
			out.WriteString("?")
		} else {
			out.WriteString(t.Text)
		}
	}
	return out.String()
}

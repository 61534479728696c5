package postgres

import (
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// This file counts the rows of each write. Where a commit follows in the same pipeline, the
// server must do it and raise the error, since only that stops the rest.

// A counting is how a statement's rows are counted, and what is expected of them.
type counting uint8

const (
	uncounted       counting = iota
	reported                 // the server only returns their number
	allOrConflict            // the server raises conflictMark for too few
	allOrSwallowed           // the server raises swallowedMark for too few
	noneOrSwallowed          // the server raises swallowedMark for any
	byCommandTag             // the client fails for too few
)

func (c counting) onServer() bool { return c != uncounted && c != byCommandTag }

// writeStep queues the statements of a step, and those that check it.
func (p *pipeline) writeStep(s *plan.Step) {
	for i := range s.Clear {
		p.writeRows(&s.Clear[i], uncounted)
	}
	switch {
	case s.Check:
		p.writeRows(s, allOrConflict)
	case s.Vacant:
		p.writeRows(s, noneOrSwallowed)
	case s.Op == plan.Lock, s.Op == plan.Count:
		p.writeRows(s, reported)
	case s.Op == plan.Delete, s.Op == plan.Mark: // a row that it does not find may be really gone
		p.writeRows(s, uncounted)
		p.recount(s, noneOrSwallowed)
	case s.Op != plan.Insert:
		p.writeRows(s, uncounted)
	case s.Entity.Redirects && !s.Generate: // its count is 0 wherever the rows have gone
		p.writeRows(s, uncounted)
		p.recount(s, allOrSwallowed)
	case p.commits && !s.Entity.Redirects:
		p.writeRows(s, allOrSwallowed)
	default:
		p.writeRows(s, byCommandTag)
	}
}

// writeRows queues as many statements as the size of a step requires. One without
// rows, which postpones or enforces a constraint, gets a statement too.
func (p *pipeline) writeRows(s *plan.Step, how counting) {
	for from := 0; from < max(s.Len, 1); {
		n := s.Fits(from, s.Len, p.maxBytes)
		p.step(s, from, n, how)
		from += n
	}
}

// recount queues a look at what a step has left behind.
func (p *pipeline) recount(s *plan.Step, how counting) {
	first := len(p.statements)
	p.writeRows(s.Recount(), how)
	for i := range p.statements[first:] {
		p.statements[first+i].checks = s
	}
}

// count closes a statement whose rows the server counts.
func (b *builder) count(s *plan.Step, want int, how counting) {
	if s.Op != plan.Lock && s.Op != plan.Count && !s.Generate {
		b.SQL(" RETURNING 1")
	}
	mark := swallowedMark
	if how == allOrConflict {
		mark = conflictMark
	}
	switch {
	case how == reported:
		b.SQL(") SELECT count(*) FROM found")
	case how == noneOrSwallowed:
		b.SQL(") SELECT CASE WHEN EXISTS (SELECT FROM found) THEN ")
		b.raise(mark)
		b.SQL(" ELSE 0 END")
	case s.Generate:
		b.SQL(") SELECT generated FROM found WHERE CASE WHEN ")
		b.foundAll(want)
		b.SQL(" THEN true ELSE ")
		b.raise(mark)
		b.SQL(" = 0 END")
	default:
		b.SQL(") SELECT CASE WHEN ")
		b.foundAll(want)
		b.SQL(" THEN ")
		if want == 1 {
			b.SQL("1")
		} else {
			b.rowCount(want)
		}
		b.SQL(" ELSE ")
		b.raise(mark)
		b.SQL(" END")
	}
}

// foundAll writes the condition that found has the wanted number of rows. An aggregate
// would cost more to start.
func (b *builder) foundAll(want int) {
	b.SQL("EXISTS (SELECT FROM found")
	if want > 1 {
		b.SQL(" OFFSET ")
		b.rowCount(want - 1)
	}
	b.SQL(")")
}

func (b *builder) rowCount(n int) { b.Bind(&dialect.Count, value.Int(int64(n))) }

// raise writes an integer that fails with the mark. Concat keeps the planner from working it out.
func (b *builder) raise(mark string) { b.SQL("CAST(concat('", mark, "') AS int8)") }

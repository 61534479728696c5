package postgres

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/values/value"
)

// This file spells the arguments of raw SQL whose text depends on the type that the server
// infers for them. 90 seconds is 90000000000 as an integer, which as an interval is that many
// seconds.

// An undecided parameter has the first reading of its value, until its type is known.
type undecided struct {
	param int // among the builder's
	value value.Value
}

var secondReadings = map[value.Kind][]uint32{
	value.KindDuration:  {pgtype.IntervalOID, pgtype.TimeOID},
	value.KindDurations: {pgtype.IntervalArrayOID, pgtype.TimeArrayOID},
	value.KindDay:       {pgtype.DateOID},
}

// decide spells the undecided parameters. Unless their statement has been prepared before, it
// asks the server, and runs the statements before it first: they may begin the transaction or
// the savepoint that a failure belongs to.
func (p *pipeline) decide(ctx context.Context) error {
	first := p.undecided[0].param
	at := slices.IndexFunc(p.statements, func(s statement) bool { return s.params.end > first })
	s := &p.statements[at]
	types := p.knownTypes(s.sql)
	if types == nil {
		before := at
		if at > 0 && p.statements[at-1].sql == setTenant { // it lasts only as long as its pipeline
			before--
		}
		if err := p.runFirst(ctx, before); err != nil {
			return err
		}
		s = &p.statements[at-before]
		p.startClock()
		description, err := p.pg.Prepare(ctx, "", s.sql, nil)
		if err != nil {
			p.reportFailure(ctx, s, err)
			return explain(s, err)
		}
		s.described = true
		s.once = s.once || p.shared
		types = description.ParamOIDs
	}
	for _, u := range p.undecided {
		number := u.param - s.params.start
		if number < len(types) && slices.Contains(secondReadings[u.value.Kind()], types[number]) {
			start := len(p.data)
			p.data = append(p.data, u.value.Typed().Str()...)
			p.spans[u.param] = span{start, len(p.data)}
		}
	}
	return nil
}

func (p *pipeline) knownTypes(sql string) []uint32 {
	if p.prepared == nil || p.shared {
		return nil
	}
	known, ok := p.prepared.Get(sql)
	if !ok || known.description == nil {
		return nil
	}
	return known.description.ParamOIDs
}

// runFirst runs n statements, none of which commits, and takes them out of the queue.
func (p *pipeline) runFirst(ctx context.Context, n int) error {
	all, commits := p.statements, p.commits
	p.statements = all[:n]
	p.commits = false
	err := p.runQueued(ctx)
	p.statements = slices.Delete(all, 0, n)
	p.commits = commits
	return err
}

package postgres

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
)

// This file keeps track of prepared statements. A connection can lose its own, to a pool that
// deallocates them, and meet those of other clients, behind a pooler.

type prepared struct {
	name        string
	description *pgconn.StatementDescription // nil until the server has answered
}

const statementPrefix = "granary_"

// statementName means one text, whoever has prepared it.
func statementName(sql string) string {
	sum := sha256.Sum256([]byte(sql))
	return statementPrefix + hex.EncodeToString(sum[:20])
}

// prepare sets s.prepared, and asks the server to prepare s unless it has been asked.
func (p *pipeline) prepare(wire *pgconn.Pipeline, s *statement) {
	if known, ok := p.prepared.Get(s.sql); ok {
		s.prepared = known
		return
	}
	name := statementName(s.sql)
	s.prepared = &prepared{name: name}
	s.preparing = true
	p.evicted = slices.DeleteFunc(p.evicted, func(evicted string) bool { return evicted == name })
	p.prepared.Add(s.sql, s.prepared)
	wire.SendDeallocate(name) // the server may have it already
	wire.SendPrepare(name, s.sql, nil)
}

// receiveDescription reads the answers to prepare.
func receiveDescription(wire *pgconn.Pipeline, s *statement) error {
	if _, err := nextResult[*pgconn.CloseComplete](wire); err != nil {
		return err
	}
	description, err := nextResult[*pgconn.StatementDescription](wire)
	if err != nil {
		return err
	}
	description.Name = s.prepared.name
	description.SQL = s.sql
	s.prepared.description = description
	return nil
}

// forget drops the statements that a failed pipeline did not prepare, or all of
// them if one has gone stale.
func (p *pipeline) forget(err error) {
	if p.prepared != nil && isStale(err) {
		p.prepared.Purge()
	}
	for _, s := range p.statements {
		unprepared := s.preparing && s.prepared.description == nil
		outdated := s.prepared != nil && s.raw != nil && isMismatch(err) // its parameters keep their types
		if unprepared || outdated {
			p.prepared.Remove(s.sql)
		}
	}
}

// reliance is how far a database counts on what its connections have prepared. A statement
// that is missing fails its transaction, which can be repeated only if that was its first batch.
type reliance struct{ level atomic.Int32 }

// The levels of reliance. Each loss of a statement leads to the next.
const (
	always       = iota
	ifRepeatable // the others go unprepared
	never
)

func (r *reliance) allows(repeatable bool) bool {
	if repeatable {
		return r.level.Load() != never
	}
	return r.isFull()
}

func (r *reliance) isFull() bool { return r.level.Load() == always }

// lower follows the loss of a statement, or a sign that there may be one.
func (r *reliance) lower() {
	if !r.level.CompareAndSwap(always, ifRepeatable) {
		r.level.Store(never)
	}
}

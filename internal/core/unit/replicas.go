package unit

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

const (
	// patience is how long a replica has to answer, and rest how long one that did
	// not is left alone.
	patience = 2 * time.Second
	rest     = 5 * time.Second

	// unknownPosition is that of a primary that cannot tell. No replica reaches it.
	unknownPosition = "primary"
)

// A Replica is a copy of the database that may lag, or be down.
type Replica struct {
	Open   func(context.Context) (backend.Pool, error)
	Failed func(context.Context, error)

	mu      sync.Mutex
	pool    backend.Pool // nil until it has answered once
	resting time.Time    // until when it is passed over
	closed  bool
}

// Position returns how far the primary's commits have come.
func (m *Manager) Position(ctx context.Context) (string, error) {
	if m.From(ctx) != nil {
		return "", errors.New("the unit has not committed yet; ask after it has")
	}
	session, err := m.Session()
	query := m.Pool.Dialect().Position
	if err != nil || query == "" {
		return unknownPosition, err
	}
	position, err := ask(ctx, session, query)
	return cmp.Or(position.AsText(), unknownPosition), err
}

func ask(ctx context.Context, s backend.Session, query string, args ...value.Value) (answer value.Value, err error) {
	err = s.Run(ctx, &backend.Batch{Raw: &backend.Raw{SQL: query, Args: args, Housekeeping: true, Row: func(row []value.Value) error {
		answer = row[0]
		return nil
	}}})
	return answer, err
}

// replica returns a session on one that answers and has reached a position, or nil.
func (m *Manager) replica(ctx context.Context, position string) backend.Session {
	cannotTell := position != "" && m.Pool.Dialect().Reached == ""
	if position == unknownPosition || cannotTell {
		return nil
	}
	for _, i := range rand.Perm(len(m.Replicas)) {
		r := m.Replicas[i]
		session, err := r.try(ctx, position)
		if session != nil {
			return session
		}
		if err != nil && ctx.Err() == nil {
			r.restUntil(time.Now().Add(rest))
			r.Failed(ctx, err)
		}
	}
	return nil
}

func (r *Replica) try(ctx context.Context, position string) (backend.Session, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	pool, err := r.connect(ctx)
	if pool == nil {
		return nil, err
	}
	session, query, args := pool.Session(), "SELECT 1", []value.Value(nil)
	if position != "" {
		query, args = pool.Dialect().Reached, []value.Value{value.Text(position)}
	}
	answer, err := ask(ctx, session, query, args...)
	if err != nil && position != "" { // a forged position must not put a sound replica to rest
		_, err = ask(ctx, session, "SELECT 1")
	}
	reached, _ := answer.AsBool()
	if err != nil || !reached {
		return nil, err
	}
	return session, nil
}

// connect returns the pool, or nil if the replica is to be passed over. Others pass
// it over while one caller opens it.
func (r *Replica) connect(ctx context.Context) (backend.Pool, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || time.Now().Before(r.resting) {
		return nil, nil
	}
	if r.pool != nil {
		return r.pool, nil
	}
	r.resting = time.Now().Add(rest)
	r.mu.Unlock()
	pool, err := r.Open(ctx)
	r.mu.Lock()
	if err != nil {
		return nil, err
	}
	if r.closed || r.pool != nil {
		return nil, pool.Close()
	}
	r.pool, r.resting = pool, time.Time{}
	return pool, nil
}

func (r *Replica) restUntil(t time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.resting = t
}

func (r *Replica) close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	if r.pool == nil {
		return nil
	}
	return r.pool.Close()
}

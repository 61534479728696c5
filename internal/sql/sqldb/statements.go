package sqldb

import (
	"context"
	"database/sql"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// maxPrepared bounds the statements that a DB, and so each connection, keeps.
	maxPrepared = 128

	// maxPreparedText keeps the statements of bulk writes, which are large and
	// seldom repeated, out of the cache.
	maxPreparedText = 32 << 10
)

// A variant is one prepared form of a text.
type variant struct {
	text  string
	kinds string // of its arguments, where the server would remember those
}

// kindsOf has a letter for each argument: its kind of number, or that it is none.
func kindsOf(args []any) string {
	kinds := make([]byte, len(args))
	for i, arg := range args {
		switch arg.(type) {
		case int64, bool:
			kinds[i] = 'i'
		case uint64:
			kinds[i] = 'u'
		case float64:
			kinds[i] = 'f'
		default:
			kinds[i] = '-'
		}
	}
	return string(kinds)
}

// statements is a DB's cache of prepared statements.
type statements struct {
	db     *sql.DB
	mu     sync.Mutex
	cache  *simplelru.LRU[variant, *shared]
	unused []*sql.Stmt // to close once mu is released

	// wanted lists statements that a transaction missed. Preparing one for the
	// pool takes a second connection, for which a transaction must not wait.
	wanted []variant
}

// A shared statement is closed when the cache and all its users have let it go.
type shared struct {
	stmt  *sql.Stmt
	users int
}

func newStatements(db *sql.DB) *statements {
	s := &statements{db: db}
	s.cache, _ = simplelru.NewLRU(maxPrepared, func(_ variant, old *shared) { s.drop(old) })
	return s
}

func (s *statements) drop(entry *shared) {
	entry.users--
	if entry.users == 0 {
		s.unused = append(s.unused, entry.stmt)
	}
}

func (s *statements) unlock() {
	unused := s.unused
	s.unused = nil
	s.mu.Unlock()
	for _, stmt := range unused {
		_ = stmt.Close() // database/sql reports nothing here that could be acted on
	}
}

// find returns the statement for v, which the caller must release, or nil.
func (s *statements) find(v variant) *shared {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.take(v)
}

// findOrWant is find for a transaction. What it misses is left to prepareWanted.
func (s *statements) findOrWant(v variant) *shared {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := s.take(v)
	if entry != nil {
		return entry
	}
	if len(s.wanted) < maxPrepared && !slices.Contains(s.wanted, v) {
		s.wanted = append(s.wanted, v)
	}
	return nil
}

// take is find for a caller that holds mu.
func (s *statements) take(v variant) *shared {
	entry, ok := s.cache.Get(v)
	if !ok {
		return nil
	}
	entry.users++
	return entry
}

// prepare is find for a caller that holds no connection.
func (s *statements) prepare(ctx context.Context, v variant) (*shared, error) {
	entry := s.find(v)
	if entry != nil {
		return entry, nil
	}
	stmt, err := s.db.PrepareContext(ctx, v.text)
	if err != nil {
		return nil, err
	}
	entry = &shared{stmt: stmt, users: 2} // the cache and the caller
	s.mu.Lock()
	defer s.unlock()
	s.cache.Remove(v) // another goroutine may have been quicker
	s.cache.Add(v, entry)
	return entry, nil
}

func (s *statements) release(entry *shared) {
	s.mu.Lock()
	defer s.unlock()
	s.drop(entry)
}

// prepareWanted is for a caller that is about to take a connection. It returns the
// number of its round trips.
func (s *statements) prepareWanted(ctx context.Context) int {
	s.mu.Lock()
	wanted := s.wanted
	s.wanted = nil
	s.mu.Unlock()
	for _, v := range wanted {
		entry, err := s.prepare(ctx, v)
		if err != nil {
			continue // its next user gets the error
		}
		s.release(entry)
	}
	return len(wanted)
}

func (s *statements) close() {
	s.mu.Lock()
	defer s.unlock()
	s.cache.Purge()
}

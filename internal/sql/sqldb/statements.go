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

// statements is a DB's cache of prepared statements.
type statements struct {
	db     *sql.DB
	mu     sync.Mutex
	cache  *simplelru.LRU[string, *shared]
	unused []*sql.Stmt // to close once mu is released

	// wanted lists statements that a transaction missed. Preparing one for the
	// pool takes a second connection, for which a transaction must not wait.
	wanted []string
}

// A shared statement is closed when the cache and all its users have let it go.
type shared struct {
	stmt  *sql.Stmt
	users int
}

func newStatements(db *sql.DB) *statements {
	s := &statements{db: db}
	s.cache, _ = simplelru.NewLRU(maxPrepared, func(_ string, old *shared) { s.drop(old) })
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

// find returns the statement for text, which the caller must release, or nil.
func (s *statements) find(text string) *shared {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.take(text)
}

// findOrWant is find for a transaction. What it misses is left to prepareWanted.
func (s *statements) findOrWant(text string) *shared {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := s.take(text)
	if entry != nil {
		return entry
	}
	if len(s.wanted) < maxPrepared && !slices.Contains(s.wanted, text) {
		s.wanted = append(s.wanted, text)
	}
	return nil
}

// take is find for a caller that holds mu.
func (s *statements) take(text string) *shared {
	entry, ok := s.cache.Get(text)
	if !ok {
		return nil
	}
	entry.users++
	return entry
}

// prepare is find for a caller that holds no connection.
func (s *statements) prepare(ctx context.Context, text string) (*shared, error) {
	entry := s.find(text)
	if entry != nil {
		return entry, nil
	}
	stmt, err := s.db.PrepareContext(ctx, text)
	if err != nil {
		return nil, err
	}
	entry = &shared{stmt: stmt, users: 2} // the cache and the caller
	s.mu.Lock()
	defer s.unlock()
	s.cache.Remove(text) // another goroutine may have been quicker
	s.cache.Add(text, entry)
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
	for _, text := range wanted {
		entry, err := s.prepare(ctx, text)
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

// Package store keeps the help desk's aggregates in SQLite or PostgreSQL.
package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/examples/helpdesk/desk"
)

// A Store is an open database and its repositories, which need a tenant in the context.
// It is safe for concurrent use.
type Store struct {
	DB        *granary.DB
	Customers *granary.Repository[desk.Customer, int64]
	Tickets   *granary.Repository[desk.Ticket, int64]
	Outbox    *granary.Repository[Message, int64]
}

// Open migrates the database and connects to it. Stamps are read from now.
func Open(ctx context.Context, database Database, now func() time.Time) (*Store, error) {
	if err := database.migrate(ctx); err != nil {
		return nil, fmt.Errorf("migrate: %w", err)
	}
	// A cache in memory is right for one process. Several must share one, such as rediscache.URL.
	db, err := granary.Open(ctx, database.backend(), granary.WithCache(cache.Memory()), granary.WithClock(now))
	if err != nil {
		return nil, err
	}
	s := &Store{DB: db}
	if err := s.makeRepositories(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

func (s *Store) makeRepositories() error {
	var err error
	s.Customers, err = granary.NewRepository(s.DB, customerMapping, granary.OnEvents(s.recordCustomerEvents))
	if err != nil {
		return err
	}
	s.Tickets, err = granary.NewRepository(s.DB, ticketMapping, granary.OnEvents(s.recordTicketEvents))
	if err != nil {
		return err
	}
	s.Outbox, err = granary.NewRepository(s.DB, messageMapping)
	return err
}

// Close releases the connections.
func (s *Store) Close() error { return s.DB.Close() }

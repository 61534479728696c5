// Package riveroutbox turns an order's events into River jobs, in the transaction that
// saves the order.
package riveroutbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/outbox/orders"
	"github.com/granary-go/granary/postgres"
)

// eventArgs is an event as the arguments of a job.
type eventArgs struct{ orders.Event }

func (eventArgs) Kind() string { return "order_event" }

// Migrate creates River's tables, or brings them up to date.
func Migrate(ctx context.Context, pool *pgxpool.Pool) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(pool), nil)
	if err != nil {
		return err
	}
	_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return err
}

// NewRepository returns a repository that inserts a job for each event that it saves.
func NewRepository(db *granary.DB) (*granary.Repository[orders.Order, string], error) {
	// A client without a pool can only insert in a transaction that it is given.
	client, err := river.NewClient(riverpgxv5.New(nil), &river.Config{})
	if err != nil {
		return nil, err
	}
	enqueue := func(ctx context.Context, _ *orders.Order, events []orders.Event) error {
		var jobs []river.InsertManyParams
		for _, event := range events {
			jobs = append(jobs, river.InsertManyParams{Args: eventArgs{event}})
		}
		return postgres.Lend(ctx, db, func(tx pgx.Tx) error {
			_, err := client.InsertManyTx(ctx, tx, jobs)
			return err
		}, "river_job")
	}
	return granary.NewRepository(db, orders.Mapping, granary.OnEvents(enqueue))
}

// Relay calls deliver for each committed event, several at a time, until ctx ends.
// If deliver fails, River tries that event again later.
func Relay(ctx context.Context, pool *pgxpool.Pool, deliver func(context.Context, orders.Event) error) error {
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[eventArgs]) error {
		return deliver(ctx, job.Args.Event)
	}))
	client, err := river.NewClient(riverpgxv5.New(pool), &river.Config{
		Workers:    workers,
		Queues:     map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: 10}},
		JobTimeout: 5 * time.Second,
		// By default, the jobs that a dead relay was working on wait for an hour.
		RescueStuckJobsAfter: 10 * time.Second,
	})
	if err != nil {
		return err
	}
	if err := client.Start(ctx); err != nil {
		return err
	}
	<-client.Stopped()
	return nil
}

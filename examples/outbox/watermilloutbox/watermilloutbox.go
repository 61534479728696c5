// Package watermilloutbox writes an order's events to a table, in the transaction that
// saves the order. Watermill's forwarder takes them from there to RabbitMQ.
package watermilloutbox

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill-amqp/v3/pkg/amqp"
	"github.com/ThreeDotsLabs/watermill-sql/v4/pkg/sql"
	"github.com/ThreeDotsLabs/watermill/components/forwarder"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/outbox/orders"
	"github.com/granary-go/granary/postgres"
)

const (
	outboxTopic = "outbox"
	outboxTable = "watermill_" + outboxTopic
)

var (
	// The queue schema reads whatever rows are left, so it cannot miss a late commit.
	// Its batch must be one row: when part of a batch is delivered, Watermill deletes all of it.
	schema  = sql.PostgreSQLQueueSchema{SubscribeBatchSize: 1}
	offsets = sql.PostgreSQLQueueOffsetsAdapter{DeleteOnAck: true}

	logger = watermill.NewSlogLogger(nil)
)

// Migrate creates the outbox. It is the table that Watermill would create, but with
// an offset of 64 bits in place of 32.
func Migrate(ctx context.Context, pool *pgxpool.Pool) error {
	_, err := pool.Exec(ctx, `CREATE TABLE IF NOT EXISTS `+outboxTable+` (
		"offset"   bigserial PRIMARY KEY,
		uuid       varchar(36) NOT NULL,
		payload    json,
		metadata   json,
		acked      boolean NOT NULL DEFAULT false,
		created_at timestamptz NOT NULL DEFAULT now()
	)`)
	return err
}

// NewRepository returns a repository that puts each event that it saves in the outbox,
// addressed to a queue.
func NewRepository(db *granary.DB, queue string) (*granary.Repository[orders.Order, string], error) {
	publish := func(ctx context.Context, _ *orders.Order, events []orders.Event) error {
		var messages []*message.Message
		for _, event := range events {
			payload, err := json.Marshal(event)
			if err != nil {
				return err
			}
			messages = append(messages, message.NewMessageWithContext(ctx, event.ID, payload))
		}
		return postgres.Lend(ctx, db, func(tx pgx.Tx) error {
			table, err := sql.NewPublisher(sql.TxFromPgx(tx), sql.PublisherConfig{SchemaAdapter: schema}, logger)
			if err != nil {
				return err
			}
			outbox := forwarder.NewPublisher(table, forwarder.PublisherConfig{ForwarderTopic: outboxTopic})
			return outbox.Publish(queue, messages...)
		}, outboxTable)
	}
	return granary.NewRepository(db, orders.Mapping, granary.OnEvents(publish))
}

// OpenRabbitMQ declares a durable queue, and returns a publisher for [Relay].
// The caller closes it.
func OpenRabbitMQ(url, queue string) (message.Publisher, error) {
	config := amqp.NewDurableQueueConfig(url)
	// Without this, a row is deleted before the broker has taken its message.
	config.Publish.ConfirmDelivery = true

	// RabbitMQ drops a message for a queue that does not exist, and only a subscriber declares one.
	subscriber, err := amqp.NewSubscriber(config, logger)
	if err != nil {
		return nil, err
	}
	err = subscriber.SubscribeInitialize(queue)
	if err := errors.Join(err, subscriber.Close()); err != nil {
		return nil, err
	}
	return amqp.NewPublisher(config, logger)
}

// Relay moves committed events from the outbox to the broker, one at a time, until ctx
// ends. If the broker fails, it tries the same event again.
func Relay(ctx context.Context, pool *pgxpool.Pool, broker message.Publisher) error {
	outbox, err := sql.NewSubscriber(sql.BeginnerFromPgx(pool), sql.SubscriberConfig{
		SchemaAdapter:  schema,
		OffsetsAdapter: offsets,
		PollInterval:   100 * time.Millisecond,
		AckDeadline:    new(5 * time.Second), // how long a transaction waits for the broker
	}, logger)
	if err != nil {
		return err
	}
	relay, err := forwarder.NewForwarder(outbox, broker, logger, forwarder.Config{ForwarderTopic: outboxTopic})
	if err != nil {
		return err
	}
	return relay.Run(ctx)
}

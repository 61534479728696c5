package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/granary-go/granary/examples/outbox/orders"
	"github.com/granary-go/granary/examples/outbox/riveroutbox"
	"github.com/granary-go/granary/examples/outbox/watermilloutbox"
)

// relayVariable holds a relayConfig, which makes the test binary a relay.
const relayVariable = "GRANARY_OUTBOX_RELAY"

type relayConfig struct {
	Kind     kind
	Database string
	Broker   string
	Queue    string
	Fault    fault
	Marker   string // a file that the relay creates when it reaches the fault
}

// A fault is what goes wrong when a relay delivers a "reminded" event.
type fault string

const (
	noFault    fault = ""
	hangBefore fault = "before delivery"
	hangAfter  fault = "after delivery"
	timeOut    fault = "time out" // once
)

func TestMain(m *testing.M) {
	slog.SetLogLoggerLevel(slog.LevelWarn)
	config := os.Getenv(relayVariable)
	if config == "" {
		os.Exit(m.Run())
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // ends if the test's process dies
		os.Exit(1)
	}()
	log.Fatal("the relay has stopped: ", runRelay(context.Background(), config))
}

func runRelay(ctx context.Context, encoded string) error {
	var config relayConfig
	if err := json.Unmarshal([]byte(encoded), &config); err != nil {
		return err
	}
	pool, err := pgxpool.New(ctx, config.Database)
	if err != nil {
		return err
	}
	if config.Kind == riverKind {
		return riveroutbox.Relay(ctx, pool, func(ctx context.Context, event orders.Event) error {
			return config.deliver(ctx, event, func() error {
				_, err := pool.Exec(ctx, "INSERT INTO delivered (event) VALUES ($1)", event)
				return err
			})
		})
	}
	broker, err := watermilloutbox.OpenRabbitMQ(config.Broker, config.Queue)
	if err != nil {
		return err
	}
	return watermilloutbox.Relay(ctx, pool, faultyBroker{broker, config})
}

// deliver calls send, with the configured fault around it.
func (c relayConfig) deliver(ctx context.Context, event orders.Event, send func() error) error {
	strikes := c.Fault != noFault && event.Name == "reminded" && !exists(c.Marker)
	if !strikes {
		return send()
	}
	if c.Fault == hangAfter {
		if err := send(); err != nil {
			return err
		}
	}
	if err := os.WriteFile(c.Marker, nil, 0o600); err != nil {
		return err
	}
	if c.Fault == timeOut {
		<-ctx.Done()
		return ctx.Err()
	}
	select {}
}

type faultyBroker struct {
	message.Publisher
	config relayConfig
}

func (b faultyBroker) Publish(queue string, messages ...*message.Message) error {
	for _, msg := range messages {
		var event orders.Event
		if err := json.Unmarshal(msg.Payload, &event); err != nil {
			return err
		}
		err := b.config.deliver(msg.Context(), event, func() error { return b.Publisher.Publish(queue, msg) })
		if err != nil {
			return err
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// A relay is a child process, which lasts no longer than its test.
type relay struct {
	t      *testing.T
	marker string
	kill   func() // sends SIGKILL, and waits
}

func (s *shop) startRelay(fault fault) relay {
	t := s.t
	t.Helper()
	config := s.config
	config.Fault = fault
	config.Marker = filepath.Join(t.TempDir(), "fault")
	encoded, err := json.Marshal(config)
	must(t, err)
	self, err := os.Executable()
	must(t, err)

	cmd := exec.Command(self)
	// A process that is killed never reports a race by its status, so it must stop at the first.
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%s", relayVariable, encoded), "GORACE=halt_on_error=1")
	cmd.Stdout = t.Output()
	cmd.Stderr = cmd.Stdout
	_, err = cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())

	kill := sync.OnceFunc(func() {
		err := errors.Join(cmd.Process.Kill(), cmd.Wait())
		if cmd.ProcessState.Exited() {
			t.Errorf("the relay ended by itself: %v", err)
		}
	})
	t.Cleanup(kill)
	return relay{t: t, marker: config.Marker, kill: kill}
}

func (r relay) awaitFault() {
	r.t.Helper()
	await(r.t, "the relay to reach its fault", func() bool { return exists(r.marker) })
}

package granary

import (
	"context"
	"errors"
	"slices"

	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// WithReplicas adds read replicas, for the units that ask for one with [OnReplica].
// Each is opened when it is first wanted. One that fails to answer in 2 seconds is
// passed over for 5, with a warning to the logger.
func WithReplicas(replicas ...Backend) Option {
	replicas = slices.Clone(replicas)
	return Option{func(s *settings) { s.replicas = append(s.replicas, replicas...) }}
}

// OnReplica makes a unit [ReadOnly], and runs it on a replica that has reached the
// given [DB.Position], or with "" on any. If there is none, it runs on the primary.
//
// Choosing takes a round trip. On a replica, the unit does not use the shared cache.
// A nested unit stays where the outermost is.
func OnReplica(position string) TxOption {
	return txOption(func(o *unit.Options) error {
		o.ReadOnly, o.Replica, o.Position = true, true, position
		return nil
	})
}

// Position returns a token for all that has been committed so far. Ask for it after a
// write, and pass it to [OnReplica] in any process to read that write.
func (db *DB) Position(ctx context.Context) (string, error) {
	position, err := db.core().Units.Position(ctx)
	return position, fault.Op("read the position", err)
}

func (s *settings) replicasOf(primary backend.Pool) (replicas []*unit.Replica, _ error) {
	for i, b := range s.replicas {
		open := backend.OpenerOf(backend.Source(b))
		if open == nil {
			return nil, errEmptyBackend
		}
		replicas = append(replicas, &unit.Replica{
			Open: func(ctx context.Context) (backend.Pool, error) {
				pool, err := open(ctx, s.backendConfig())
				if err == nil && pool.Syntax() != primary.Syntax() {
					return nil, errors.Join(errors.New("it is of another engine than the primary"), pool.Close())
				}
				return pool, err
			},
			Failed: func(ctx context.Context, err error) {
				if s.logger != nil {
					s.logger.WarnContext(ctx, "granary: passing over a replica", "replica", i, "error", err)
				}
			},
		})
	}
	return replicas, nil
}

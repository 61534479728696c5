// Package redisstore keeps aggregates in Redis, as their home and not as a cache.
//
//	store, err := redisstore.New(client, "shop:", cartMapping)
//	carts, err := granary.NewRepository(db, cartMapping, granary.WithStore(store))
//
// Each aggregate is a hash with the fields "version" and "document", the latter in
// the format of mapping.Document, with its key and version. The hash's key is the
// prefix, the mapping's table, and each part of the id after a colon, escaped as in a
// URL's query.
//
// A save checks the version and writes in one atomic step. It takes effect at once,
// and no rollback undoes it.
package redisstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"reflect"

	"github.com/redis/go-redis/v9"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/caching/redisurl"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
	"github.com/granary-go/granary/mapping"
)

// New returns the store for a mapping, which must have a version. The client must
// have ContextTimeoutEnabled, and must not read from replicas or use client-side
// caching.
func New[T any, ID comparable](client redis.UniversalClient, prefix string, m mapping.Aggregate[T, ID]) (granary.Store[T, ID], error) {
	decl := model.Unseal(model.Sealed(m))
	compiled, err := model.Compile(reflect.TypeFor[T](), reflect.TypeFor[ID](), decl, model.Site{})
	if err = cmp.Or(err, redisurl.Check(client)); err != nil {
		return nil, fmt.Errorf("redisstore: %w", err)
	}
	if compiled.Root.Version == nil {
		return nil, fmt.Errorf("redisstore: %s has no version, and Redis has no locks; add mapping.Version", compiled.Root.Name)
	}
	document, err := decl.AsDocument(reflect.TypeFor[T]())
	if err != nil {
		return nil, fmt.Errorf("redisstore: %s: %w", compiled.Root.Name, err)
	}
	return &store[T, ID]{client, prefix + decl.Table, compiled, document}, nil
}

type store[T any, ID comparable] struct {
	client   redis.UniversalClient
	prefix   string
	model    *model.Model
	document *codec.Codec
}

func (s *store[T, ID]) key(id ID) (string, error) {
	parts, err := s.model.AppendID(nil, mem.Of(&id))
	key := s.prefix
	for _, part := range parts {
		key += ":" + url.QueryEscape(part.AsText())
	}
	return key, err
}

func (s *store[T, ID]) Load(ctx context.Context, ids []ID) (found []*T, err error) {
	pipe, reads := s.client.Pipeline(), make([]*redis.SliceCmd, len(ids))
	for i, id := range ids {
		key, err := s.key(id)
		if err != nil {
			return nil, err
		}
		reads[i] = pipe.HMGet(ctx, key, "document", "version")
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, err
	}
	for _, read := range reads {
		document, exists := read.Val()[0].(string)
		if version, _ := read.Val()[1].(string); exists {
			aggregate := new(T)
			if err := cmp.Or(s.document.Set(mem.Of(aggregate), value.Text(document)), s.model.Root.Version.Set(mem.Of(aggregate), value.Text(version))); err != nil {
				return nil, fault.New(fault.ErrInvalid, "the Redis key %q: %w", read.Args()[1], err)
			}
			found = append(found, aggregate)
		}
	}
	return found, nil
}

// write replaces or deletes a hash if it has the expected version, "" for none.
const write = `if (redis.call('HGET', KEYS[1], 'version') or '') ~= ARGV[1] then return 0 end
if ARGV[2] then redis.call('HSET', KEYS[1], 'version', ARGV[2], 'document', ARGV[3]) else redis.call('DEL', KEYS[1]) end
return 1`

func (s *store[T, ID]) Apply(ctx context.Context, id ID, aggregate *T, d granary.Diff) error {
	document, err := s.document.Get(mem.Of(aggregate))
	if err != nil {
		return fault.Wrap(fault.ErrInvalid, err)
	}
	version, _ := s.model.Root.Version.Get(mem.Of(aggregate)) // an integer
	if d.Status == granary.Inserted {
		return s.write(ctx, id, granary.ErrDuplicate, "", version.Num(), document.Str())
	}
	return s.write(ctx, id, granary.ErrConflict, d.Version, version.Num(), document.Str())
}

func (s *store[T, ID]) Delete(ctx context.Context, id ID, version int64) error {
	return s.write(ctx, id, granary.ErrConflict, version)
}

// once keeps the client from repeating a write whose answer was lost. The repeat
// would look like a conflict, and the change would be made twice.
type once struct{ *redis.Cmd }

func (once) NoRetry() bool { return true }

func (s *store[T, ID]) write(ctx context.Context, id ID, refusal error, args ...any) error {
	key, err := s.key(id)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	cmd := redis.NewCmd(ctx, append([]any{"EVAL", write, 1, key}, args...)...)
	cmd.SetFirstKeyPos(3)
	err = s.client.Process(ctx, once{cmd})
	_, refused := errors.AsType[redis.Error](err)
	switch dial, ok := errors.AsType[*net.OpError](err); {
	case err == nil && cmd.Val() != any(int64(1)):
		return fmt.Errorf("%w: the Redis key %q", refusal, key)
	case err == nil, refused, ok && dial.Op == "dial":
		return err
	}
	return fault.Wrap(fault.ErrOutcomeUnknown, err)
}

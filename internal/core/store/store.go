// Package store is a repository without its type parameters. It leads each call through
// the parts of the core:
//
//	get:  identity map, shared cache, home, track (get.go)
//	save: before-save, diff, home, track, events, hooks (save.go)
//
// Both stay within the view that call.use takes from the call's scope.
// It does not know which home it has.
package store

import (
	"reflect"
	"sync/atomic"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/records"
	"github.com/granary-go/granary/internal/core/tracking"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Store holds the aggregates of one mapping. It is safe for concurrent use.
type Store struct {
	// Declared is the model of the mapping alone, without the database's say.
	Declared *model.Model

	DB        *DB
	valueType reflect.Type
	idType    reflect.Type
	home      home.Home
	can       home.Abilities
	records   records.Adapter
	before    []BeforeHook
	hooks     []Hook
	handlers  []Handler
	kind      tracking.Kind
	crowd     home.Crowd

	compile func(catalog.Catalog) (*model.Model, error)
	bound   atomic.Pointer[binding] // nil until the first use, and when in doubt
}

// Options describe a store beyond its mapping.
type Options struct {
	Root, ID reflect.Type
	Before   []BeforeHook
	Hooks    []Hook
	Handlers []Handler
	Custom   *home.Custom // nil for tables
}

// New checks a mapping. It does no I/O.
func New(db *DB, decl *model.Declaration, opts Options) (*Store, error) {
	compile := func(cat catalog.Catalog) (*model.Model, error) {
		return model.Compile(opts.Root, opts.ID, decl, model.Site{Catalog: cat, Zone: db.Shapes.Zone})
	}
	declared, err := compile(nil)
	if err != nil {
		return nil, err
	}
	own, err := home.For(declared, opts.ID, opts.Custom)
	if err != nil {
		return nil, err
	}
	if err := db.Cache.CheckRegion(declared.Region); err != nil {
		return nil, err
	}
	if err := checkHandlers(declared.Root, opts.Handlers); err != nil {
		return nil, err
	}
	s := &Store{
		Declared:  declared,
		DB:        db,
		valueType: opts.Root,
		idType:    opts.ID,
		home:      own,
		can:       own.Abilities(),
		records:   records.For(declared),
		before:    opts.Before,
		hooks:     opts.Hooks,
		handlers:  opts.Handlers,
		compile:   compile,
	}
	db.register(s)
	return s, nil
}

// failed marks an error, which may be nil, with the operation and the aggregate's type.
func (s *Store) failed(op string, err error) error {
	if err == nil {
		return nil
	}
	return fault.Op(op+" "+s.Declared.Root.Name, err)
}

func notFound(k model.Key) error { return fault.New(fault.ErrNotFound, "%v was not found", k) }

// Package home has the places where aggregates live. A home loads them and writes
// them. It knows nothing of a unit's identity map, or of the cache.
package home

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/diff"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/aggregate/snapshot"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Home is one way to keep the aggregates of a mapping. It is safe for concurrent use.
type Home interface {
	Abilities() Abilities

	// Describe returns the catalog to which the model must be fitted, or nil.
	Describe(call *unit.Call, declared *model.Model) (catalog.Catalog, error)

	// Load returns an aggregate or the zero Aggregate for each of the request's
	// keys, or else those that its query finds.
	Load(*unit.Call, *Request) ([]assemble.Aggregate, error)

	// Assume returns enough of the stored state to save the struct at root over it,
	// if the struct itself tells that much. Otherwise it returns nil.
	Assume(m *model.Model, root mem.Ptr) (*snapshot.Set, error)

	// Compare sets the write's Change. The error can be diff.Needs.
	Compare(*model.Model, *Write) error

	// Write stores the changes, gives the structs their new versions and keys, and sets
	// the outcomes. If it fails after a write that is still in force, it dooms the unit.
	Write(*unit.Call, *model.Model, []Write, plan.Terms) error
}

// Abilities says what a home can do besides loading by key and writing.
type Abilities struct {
	Locks bool

	// Tables says that the aggregates are in the model's tables and nowhere else, so
	// that they can be queried.
	Tables bool
}

// For returns the home of a mapping. Custom is nil unless the user has given a store.
func For(m *model.Model, id reflect.Type, custom *Custom) (Home, error) {
	switch {
	case custom != nil:
		return newUserStore(m, id, custom)
	case m.Overwrite:
		return overwrite{}, nil
	}
	return tables{}, nil
}

// Refuse returns the error for asking of a home what it cannot do.
func Refuse(what string) error { return fmt.Errorf("%w cannot %s", errUserStore, what) }

// Request says which aggregates to load, and how.
type Request struct {
	Selection  *model.Selection
	Keys       []model.Key
	Scope      []model.Filter // for Keys
	Query      *query.Query   // in place of Keys
	Lock       bool
	SkipLocked bool // with Lock: a root that others have locked counts as missing
	Latest     bool // the unit holds the roots, and wants their state past its snapshot
	ToWrite    bool // a struct is to be saved over each, so there must be no doubt which row it is
	Options    assemble.Options
	Targets    []*Target // for a home with Tables, and no lock

	// Crowd, unless it is nil, has the gets that a statement may be shared with. View is what Scope comes from.
	Crowd *Crowd
	View  scope.View
}

// Target asks for the aggregates that references lead to, in the statement that loads their
// holders. A load may leave out any of them.
type Target struct {
	backend.Target
	Options assemble.Options
	Loaded  []assemble.Aggregate // what the loads have brought
}

// ByKey returns r for reading again, by key, what its query has found.
func (r Request) ByKey() Request {
	r.Query = nil
	r.Selection = r.Selection.Bare()
	r.Options.Keep = nil
	return r
}

// Write is one aggregate on its way through a save or a delete.
type Write struct {
	Key     model.Key
	Value   mem.Ptr       // what the user holds
	Root    mem.Ptr       // what is compared and written; nil to delete for good
	Stored  *snapshot.Set // nil until it is known; empty if nothing is stored
	Tracked bool          // the unit knows this very struct
	Assumed bool          // Stored was not read
	Locked  bool          // no other writer can have changed it since Stored

	HasEvents bool // which are a change, even if no row has one

	Marking    diff.Marking // in place of any other change
	FormerMark value.Value  // these two are as in diff.Change
	Contested  bool

	Change    *diff.Change // nil if nothing needs writing
	Rewritten bool         // the change keeps none of the stored children

	Outcome   Outcome
	ReadsBack bool // the database has filled columns of the rows that were written
}

// Deletes reports whether the aggregate is to be deleted, softly or for good.
func (w *Write) Deletes() bool { return w.Root.IsNil() || w.Marking == diff.Marked }

// Outcome says what has become of a write.
type Outcome uint8

// The outcomes.
const (
	NotWritten Outcome = iota
	InTransaction
	ForGood // where a rollback does not reach
)

// NotStored is the stored state of an aggregate that does not exist.
var NotStored = new(snapshot.Set)

var errInterrupted = errors.New("the save was interrupted by a panic")

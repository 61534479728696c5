package histories

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// An order has one of each kind of part. A layout ignores those that it cannot store.
type order struct {
	ID       int
	Version  int
	Shop     int       // the tenant, in a managed layout
	Touched  time.Time // and its stamp
	Total    int
	Billing  *place
	Shipping *place
	Buyer    lazy.Ref[buyer, int]
	Lines    []line             // loaded in key order
	Parcels  []*parcel          // with positions and generated keys
	Tags     lazy.Value[[]line] `json:"-"`
	Notes    lazy.List[int]     `json:"-"`
	Payment  payment            `json:"-"`
	events   []int
}

// A payment is nil, a byCard or a *byWire.
type payment interface{ describe() string }

type (
	byCard struct{ Number int }
	byWire struct{ Account int }
)

func (c byCard) describe() string  { return fmt.Sprint("card ", c.Number) }
func (w *byWire) describe() string { return fmt.Sprint("wire ", w.Account) }

func describe(p payment) string {
	if p == nil {
		return ""
	}
	return p.describe()
}

type place struct{ Zip int }

type line struct {
	Name     label
	Quantity int
}

// A label is a key that loads in lower case. Raw SQL stores it in upper case, so a row is
// found only if Granary remembers how it is spelled.
type label string

func (l *label) Scan(src any) error {
	*l = label(strings.ToLower(fmt.Sprintf("%s", src)))
	return nil
}

func (l label) Value() (driver.Value, error) { return string(l), nil }

type parcel struct{ ID, Weight int }

type buyer struct{ ID, Rank int }

// A layout is one way to store orders.
type layout struct {
	strategy  string
	versioned bool
	managed   bool // it has a tenant, stamps, marked children and a BeforeSave that edits nothing
}

var layouts = []layout{
	{strategy: "tables", versioned: true},
	{strategy: "tables"},
	{strategy: "records", versioned: true},
	{strategy: "records"},
	{strategy: "document", versioned: true},
	{strategy: "document"},
	{strategy: "overwrite", versioned: true},
	{strategy: "store", versioned: true},
	{strategy: "tables", versioned: true, managed: true},
	{strategy: "tables", managed: true},
	{strategy: "records", managed: true},
	{strategy: "document", versioned: true, managed: true},
	{strategy: "overwrite", versioned: true, managed: true},
}

func (l layout) table() string {
	name := l.strategy
	if l.managed {
		name = "managed_" + name
	}
	if l.versioned {
		return name + "_versioned"
	}
	return name + "_plain"
}

// inJSON reports whether an order is one JSON text, and has no generated keys.
func (l layout) inJSON() bool { return l.strategy == "document" || l.strategy == "store" }

func (l layout) hasLazyParts() bool { return l.strategy == "tables" }

// isOwnStore reports whether orders are in a sqlStore, which has no locks or queries.
func (l layout) isOwnStore() bool { return l.strategy == "store" }

func (l layout) mapping(cached bool) mapping.Aggregate[order, int] {
	opts := l.options()
	if cached && !l.isOwnStore() {
		opts = append(opts, mapping.Cached())
	}
	if l.strategy != "records" {
		return mapping.Of[order, int](l.table(), opts...)
	}
	return mapping.Records(mapping.Of[orderRecord, int](l.table(), opts...),
		func(o order) (orderRecord, error) { return orderRecord(o.clone()), nil },
		func(r orderRecord) (order, error) { return order(r).clone(), nil })
}

func (l layout) options() []mapping.Option {
	table, parent := l.table(), mapping.Parent("order_id")
	opts := []mapping.Option{mapping.Ignore("Version")}
	if l.versioned {
		opts[0] = mapping.Version("Version")
	}
	paid := mapping.OneOf("Payment", "payment", mapping.Case[byCard]("card"), mapping.Case[*byWire]("wire"))
	if l.isOwnStore() {
		paid = mapping.Ignore("Payment")
	}
	opts = append(opts, paid, mapping.Events("events"))
	var marks mapping.Option
	if l.managed {
		opts = append(opts, mapping.Tenant("Shop"), mapping.CreatedAt("made"), mapping.UpdatedAt("touched"))
	}
	if l.managed && l.strategy != "overwrite" {
		marks = mapping.SoftDelete("gone")
	}
	if l.hasLazyParts() {
		opts = append(opts,
			mapping.Children("Tags", table+"_tag", parent, mapping.Key("Name"), marks),
			mapping.Children("Notes", table+"_note", parent, mapping.Position("place")))
	} else {
		opts = append(opts, mapping.Ignore("Tags"), mapping.Ignore("Notes"))
	}
	if l.strategy == "document" {
		return append(opts, mapping.Document("body", "Buyer"))
	}
	if l.strategy == "overwrite" {
		opts = append(opts, mapping.Overwrite())
	}
	parcelKey := mapping.Generated()
	if l.isOwnStore() {
		parcelKey = mapping.Key("Weight")
	}
	return append(opts,
		mapping.Embed("Billing", "billing_"),
		mapping.Embed("Shipping", "shipping_"),
		mapping.Children("Lines", table+"_line", parent, mapping.Key("Name"), marks),
		mapping.Children("Parcels", table+"_parcel", parent, mapping.Position("place"), parcelKey))
}

type orderRecord order

// clone returns an order that shares no stored memory with o.
func (o order) clone() order {
	o.Billing = new(*o.Billing)
	o.Shipping = new(*o.Shipping)
	if wire, ok := o.Payment.(*byWire); ok {
		o.Payment = new(*wire)
	}
	o.Lines = slices.Clone(o.Lines)
	o.Parcels = slices.Clone(o.Parcels)
	for i, p := range o.Parcels {
		o.Parcels[i] = new(*p)
	}
	return o
}

// A sqlStore is a user's own store that writes through the unit.
type sqlStore struct{ db *granary.DB }

const sqlStoreTable = "CREATE TABLE store_versioned (id int PRIMARY KEY, version int NOT NULL, body text NOT NULL)"

func (s sqlStore) Load(ctx context.Context, ids []int) ([]*order, error) {
	type row struct {
		Version int
		Body    string
	}
	var found []*order
	for _, id := range ids {
		rows, err := granary.Select[row](s.db, "SELECT version, body FROM store_versioned WHERE id = ?", id).All(ctx)
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			o := new(order)
			if err := json.Unmarshal([]byte(r.Body), o); err != nil {
				return nil, err
			}
			o.Version = r.Version
			found = append(found, o)
		}
	}
	return found, nil
}

func (s sqlStore) Apply(ctx context.Context, id int, o *order, d granary.Diff) error {
	body, err := json.Marshal(o)
	if err != nil {
		return err
	}
	if d.Status == granary.Inserted {
		return s.write(ctx, "INSERT INTO store_versioned VALUES (?, ?, ?)", id, o.Version, string(body))
	}
	return s.write(ctx, "UPDATE store_versioned SET version = ?, body = ? WHERE id = ? AND version = ?", o.Version, string(body), id, d.Version)
}

func (s sqlStore) Delete(ctx context.Context, id int, version int64) error {
	return s.write(ctx, "DELETE FROM store_versioned WHERE id = ? AND version = ?", id, version)
}

func (s sqlStore) write(ctx context.Context, sql string, args ...any) error {
	n, err := s.db.Exec(ctx, sql, args...)
	if err == nil && n == 0 {
		return fmt.Errorf("%w: the version has moved on", granary.ErrConflict)
	}
	return err
}

package conformance

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/shopspring/decimal"
	"go.uber.org/goleak"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

func TestMain(m *testing.M) {
	time.Local = time.FixedZone("far from UTC", -7*60*60)
	dbtest.SeedProperties(30)
	goleak.VerifyTestMain(m)
}

type env = dbtest.Env

var (
	each    = dbtest.Each
	must    = dbtest.Must
	servers = []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}
)

type invoice struct {
	id      int64
	version int64
	billing address
	total   decimal.Decimal
	paid    bool
	lines   []line
}

type address struct{ city, country string }

type line struct {
	id       int64
	product  string
	quantity int
}

var invoiceMapping = mapping.Of[invoice, int64]("invoice",
	mapping.Version("version"),
	mapping.Embed("billing", "billing_"),
	mapping.Children("lines", "line"),
)

func newInvoice(id int64) *invoice {
	return &invoice{
		id: id, billing: address{"Oslo", "Norway"}, total: decimal.RequireFromString("12.50"), paid: true,
		lines: []line{{1, "rye", 1}, {2, "oats", 2}, {3, "spelt", 3}},
	}
}

// invoices returns a repository that holds a new invoice for each id.
func invoices(t *testing.T, env *env, ids ...int64) *granary.Repository[invoice, int64] {
	t.Helper()
	repo := dbtest.Repository(env, invoiceMapping)
	for _, id := range ids {
		must(t, repo.Add(t.Context(), newInvoice(id)))
	}
	env.Log.Take()
	return repo
}

func get[T any, ID comparable](t *testing.T, ctx context.Context, repo *granary.Repository[T, ID], id ID) *T {
	t.Helper()
	got, err := repo.Get(ctx, id)
	must(t, err)
	return got
}

// edit changes an aggregate in a unit of its own.
func edit[T any, ID comparable](t *testing.T, repo *granary.Repository[T, ID], id ID, change func(*T)) (saved *T) {
	t.Helper()
	must(t, repo.Update(t.Context(), id, func(_ context.Context, a *T) error {
		change(a)
		saved = a
		return nil
	}))
	equal(t, get(t, t.Context(), repo, id), saved)
	return saved
}

var deeply = cmp.Options{cmp.Exporter(func(reflect.Type) bool { return true }), cmpopts.EquateEmpty()}

type fataler interface {
	Helper()
	Fatalf(string, ...any)
}

func equal[T any](t fataler, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, deeply); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

func rows(t *testing.T, got []string, want ...string) {
	t.Helper()
	equal(t, got, want)
}

// fails checks that err is of the given kind, if any, and mentions each phrase.
func fails(t *testing.T, err, kind error, phrases ...string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) {
		t.Fatalf("got the error %v, want %v", err, kind)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Fatalf("the error does not mention %q: %v", phrase, err)
		}
	}
}

var errGiveUp = errors.New("give up")

package resilience

import (
	"context"
	"crypto/rand"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlite"
)

type receipt struct {
	ID    string
	Lines []int
}

var receiptMapping = mapping.Of[receipt, string]("receipt", mapping.Children("Lines", "receipt_line"))

// addForEver has so many goroutines add receipts that nearly all share a commit.
func addForEver(args []string) error {
	ctx := context.Background()
	db, err := granary.Open(ctx, sqlite.File(args[0]))
	if err != nil {
		return err
	}
	receipts, err := granary.NewRepository(db, receiptMapping)
	if err != nil {
		return err
	}
	failure := make(chan error)
	for range 32 {
		go func() {
			for {
				r := &receipt{rand.Text(), []int{1, 2, 3}}
				if err := receipts.Add(ctx, r); err != nil {
					failure <- err
					return
				}
				fmt.Println(r.ID)
			}
		}()
	}
	return <-failure
}

func TestKillingTheApplicationAmidSharedCommits(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "receipts.db")
	receipts := dbtest.RepositoryOn(t, open(t, sqlite.File(path)), receiptMapping)
	for round := range 5 {
		for _, id := range killApplication(t, 50+37*round, "add", path) {
			if _, err := receipts.Get(t.Context(), id); err != nil {
				t.Fatalf("an acknowledged save is lost: %v", err)
			}
		}
	}
	all, err := receipts.Query().All(t.Context())
	must(t, err)
	for _, r := range all {
		if len(r.Lines) != 3 {
			t.Errorf("%+v is not whole", r)
		}
	}
}

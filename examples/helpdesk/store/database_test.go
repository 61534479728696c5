package store_test

import (
	"testing"
	"time"

	"github.com/granary-go/granary/examples/helpdesk/store"
	"github.com/granary-go/granary/examples/helpdesk/store/storetest"
)

// When a mapping changes, this fails with a first draft of the next migration.
func TestMigrationsMatchTheMappings(t *testing.T) {
	storetest.OnEachEngine(t, func(t *testing.T, database store.Database) {
		db := storetest.Open(t, database, time.Now).DB
		drift := db.CheckSchema(t.Context())
		if drift == nil {
			return
		}
		draft, err := db.MigrationSQL(t.Context())
		must(t, err)
		t.Errorf("%v\n\n%s", drift, draft)
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

package main

import (
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

const tour = `412 invoices with 2240 lines total 2328.60; 412 equal the sum of their lines; 202 have no state
18 playlists with 8715 links; 4 are empty

Saving all 412 invoices untouched
rows written: 0

Changing one of invoice 5's 14 lines
Invoice 5: updated, Total 13.86 -> 15.84
  InvoiceLine 22: updated, Quantity 1 -> 3
rows written: 2

Dropping one of playlist 1's 3290 tracks
Playlist 1: unchanged
  PlaylistTrack 1: deleted
rows written: 1
`

func TestTheTourIsTheSameOnEveryEngine(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		var out strings.Builder
		dbtest.Must(t, run(t.Context(), dbtest.Chinook(t), env.Address, &out))
		original, copied, _ := strings.Cut(out.String(), "\nIn the copy:\n")
		pages, ok := strings.CutPrefix(original, tour)
		if !ok || copied != original || strings.Count(pages, "Portugal, page") != 2 || strings.Count(pages, "\n  ") != 14 {
			t.Errorf("got:\n%s\nwant twice, each time with 14 invoices on 2 pages:\n%s", &out, tour)
		}
	})
}

// Adding is built beside imported code. It adds two searches, deletes the first, and adds a ticket.
package main

import (
	"context"
	"errors"
	"log"
	"os"

	"example.test/app/domain"
	"example.test/app/storage"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
)

func main() {
	ctx := context.Background()
	backends := map[string]func(string) granary.Backend{"sqlite": sqlite.File, "postgres": postgres.URL, "mysql": mysql.DSN}
	db, err := granary.Open(ctx, backends[os.Args[1]](os.Args[2]))
	if err != nil {
		log.Fatal(err)
	}
	all, err := storage.New(db)
	if err != nil {
		log.Fatal(err)
	}
	first, second := &domain.Search{}, &domain.Search{Depth: new(int64(0))}
	if err := errors.Join(all.Searches.Add(ctx, first), all.Searches.Add(ctx, second), all.Searches.Delete(ctx, first)); err != nil {
		log.Fatal(err)
	}
	if err := all.Tickets.Add(ctx, &domain.Ticket{Site: 1}); err != nil {
		log.Fatal(err)
	}
}

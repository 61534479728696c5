// Agreement prints the lines of cases.go that Granary refuses. The test writes that file.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"runtime"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlite"
	"github.com/granary-go/granary/vet/testdata/shop"
	"github.com/granary-go/granary/vet/testdata/store"
)

var (
	ctx    = context.Background()
	orders *granary.Repository[shop.Order, int64]
	cases  func()
)

func main() {
	db := must(granary.Open(ctx, sqlite.File(os.Args[1])))
	orders = must(granary.NewRepository(db, store.Orders))
	must(granary.NewRepository(db, store.Customers))
	must(granary.NewRepository(db, store.Accounts))
	must(0, db.CreateTables(ctx))
	cases()
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func query(q granary.Query[shop.Order]) {
	_, err := q.All(ctx)
	note(err)
}

func compile[T any, ID comparable](m mapping.Aggregate[T, ID]) {
	_, err := granary.NewDiffer(m)
	note(err)
}

func note(err error) {
	if err != nil {
		_, _, line, _ := runtime.Caller(2)
		fmt.Println(line)
	}
}

func toText(int) (string, error) { return "", nil }

func toInt(string) (int, error) { return 0, nil }

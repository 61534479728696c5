// Exercise is built beside imported code. It checks the schema, loads every aggregate, and
// saves each. Then it purges and adds those of the repositories that it is given, or of "all".
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"reflect"
	"slices"

	"example.test/app/storage"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
	"github.com/granary-go/granary/sqlwatch"
)

func main() {
	backends := map[string]func(string) granary.Backend{"sqlite": sqlite.File, "postgres": postgres.URL, "mysql": mysql.DSN}
	db, err := granary.Open(context.Background(), backends[os.Args[1]](os.Args[2]))
	check(err)
	all, err := storage.New(db)
	check(err)
	checkSchema(db)
	for field, repo := range reflect.ValueOf(*all).Fields() {
		check(db.Transact(context.Background(), func(ctx context.Context) error {
			ctx, rec := sqlwatch.Record(ctx)
			found := call(repo.MethodByName("Query").Call(nil)[0], "All", ctx)
			call(repo, "SaveAll", ctx, found)
			writes := rec.Count(sqlwatch.Insert) + rec.Count(sqlwatch.Update) + rec.Count(sqlwatch.Delete)
			fmt.Printf("%s: %d loaded, %d writes\n", field.Name, found.Len(), writes)
			if slices.Contains(os.Args[3:], field.Name) || slices.Contains(os.Args[3:], "all") {
				rewrite(ctx, repo, found)
			}
			return nil
		}))
	}
}

// checkSchema allows for indexes that the database lacks, which the import's report names.
func checkSchema(db *granary.DB) {
	err := db.CheckSchema(context.Background())
	drifted, ok := errors.AsType[*granary.SchemaError](err)
	if !ok || slices.ContainsFunc(drifted.Drifts, func(d granary.Drift) bool { return d.Kind != granary.MissingIndex }) {
		check(err)
	}
}

func rewrite(ctx context.Context, repo, found reflect.Value) {
	idType := repo.MethodByName("Purge").Type().In(1)
	for _, aggregate := range found.Seq2() {
		call(repo, "Purge", ctx, idOf(aggregate.Elem(), idType))
	}
	for _, aggregate := range found.Seq2() {
		for _, name := range []string{"Version", "LockVersion"} {
			version := aggregate.Elem().FieldByName(name)
			if version.CanInt() {
				version.SetZero()
			}
		}
		call(repo, "Add", ctx, aggregate)
	}
}

// idOf takes a composite id from the fields of its names, and another from the first field of its type.
func idOf(root reflect.Value, idType reflect.Type) reflect.Value {
	if root.FieldByName("ID").IsValid() && root.FieldByName("ID").Type() == idType {
		return root.FieldByName("ID")
	}
	for field, value := range root.Fields() {
		if field.Type == idType {
			return value
		}
	}
	id := reflect.New(idType).Elem()
	for field, value := range id.Fields() {
		value.Set(root.FieldByName(field.Name))
	}
	return id
}

func call(on reflect.Value, method string, ctx context.Context, args ...reflect.Value) reflect.Value {
	results := on.MethodByName(method).Call(append([]reflect.Value{reflect.ValueOf(ctx)}, args...))
	err, _ := results[len(results)-1].Interface().(error)
	check(err)
	return results[0]
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

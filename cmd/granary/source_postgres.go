package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/postgres"
)

var (
	// frameworkParameters are for the pools of other languages. The server would refuse them.
	frameworkParameters = strings.Fields(`schema connection_limit pool_timeout socket_timeout pgbouncer statement_cache_size sslaccept ssl
		pool encoding charset reconnect prepared_statements advisory_locks timeout checkout_timeout reaping_frequency serverVersion`)

	// sharedWithJDBC are the parameters that mean the same to pgx. Its others tune its own driver.
	sharedWithJDBC = strings.Fields("user password options sslmode sslcert sslkey sslrootcert sslpassword")
)

func isForFramework(name string) bool {
	return strings.HasPrefix(name, "x-") || slices.Contains(frameworkParameters, name)
}

func isOnlyForJDBC(name string) bool { return !slices.Contains(sharedWithJDBC, name) }

// postgresURL takes what follows the scheme, and drops the parameters that are not for pgx.
func postgresURL(rest string, isForeign func(parameter string) bool) (*source, error) {
	if !strings.HasPrefix(rest, "//") { // JDBC's short form has only a database
		rest = "//localhost/" + rest
	}
	base, parameters, err := splitQuery(rest)
	if err != nil {
		return nil, err
	}
	schema, _, _ := strings.Cut(cmp.Or(parameters.Get("schema"), parameters.Get("currentSchema")), ",")
	onlySaysSSL := parameters.Get("ssl") == "true" && !parameters.Has("sslmode")
	wantsCheckedTLS := onlySaysSSL || parameters.Get("sslaccept") == "strict"
	if !slices.ContainsFunc(slices.Collect(maps.Keys(parameters)), isForeign) {
		return postgresAddress("postgres:"+rest, "")
	}
	maps.DeleteFunc(parameters, func(name string, _ []string) bool { return isForeign(name) })
	if wantsCheckedTLS {
		parameters.Set("sslmode", "verify-full")
	}
	if schema == "public" { // as the connection's own, so that the mappings need not name it
		parameters.Set("search_path", schema)
		schema = ""
	}
	return postgresAddress(withQuery("postgres:"+base, parameters), schema)
}

func postgresAddress(address, schema string) (*source, error) {
	config, err := pgconn.ParseConfig(address)
	if err != nil {
		return nil, withoutAddress(err, address)
	}
	description := fmt.Sprintf("the PostgreSQL database %q at %s:%d", cmp.Or(config.Database, config.User), config.Host, config.Port)
	return &source{backend: postgres.URL(address), schema: schema, description: description}, nil
}

// withoutAddress keeps a parser's error only if the address has no password.
func withoutAddress(err error, address string) error {
	if secret.MatchString(address) {
		return errURL
	}
	return err
}

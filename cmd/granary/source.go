package main

import (
	"database/sql"
	"errors"
	"net/url"
	"regexp"
	"strings"

	"github.com/granary-go/granary"
)

// A source is a database that an address names.
type source struct {
	backend     granary.Backend
	pool        *sql.DB // behind backend, to be closed; may be nil
	schema      string  // that the address names, or ""
	description string  // it has no password
}

var (
	// A scheme may name a driver too, as in postgresql+psycopg.
	schemeForm   = regexp.MustCompile(`^(?i)(jdbc:)?([a-z][a-z0-9]*)(?:\+[a-z0-9_]+)?:(.*)$`)
	postgresForm = regexp.MustCompile(`(^|\s)(host|dbname|user|password)\s*=`)
	mysqlForm    = regexp.MustCompile(`(^|@)(tcp|unix)\(|@/`)
)

// sourceAt accepts the addresses of Go's drivers, and the URLs of other languages' frameworks.
func sourceAt(address string) (*source, error) {
	if address == "" {
		return nil, errors.New("name the database with --url, GRANARY_URL or DATABASE_URL")
	}
	var isJDBC bool
	var scheme, rest string
	if match := schemeForm.FindStringSubmatch(address); match != nil {
		isJDBC, scheme, rest = match[1] != "", strings.ToLower(match[2]), match[3]
	}
	if strings.HasPrefix(rest, "//") || isJDBC { // else the scheme may be a DSN's user
		switch scheme {
		case "postgres", "postgresql", "postgis":
			if isJDBC {
				return postgresURL(rest, isOnlyForJDBC)
			}
			return postgresURL(rest, isForFramework)
		case "mysql", "mysql2", "mariadb", "trilogy":
			return mysqlURL(rest)
		}
	}
	switch {
	case mysqlForm.MatchString(address) && !strings.HasPrefix(rest, "//"):
		return mysqlDSN(address)
	case scheme == "sqlite", scheme == "sqlite3", scheme == "file":
		return sqliteURL(rest)
	case isJDBC, strings.Contains(address, "://"):
		return nil, errors.New("the URL is of no known form; use postgres://user:password@host/database, the same with mysql://, or a file's path")
	case postgresForm.MatchString(address):
		return postgresAddress(address, "")
	}
	return sqliteFile(address)
}

// errURL stands for the errors of parsers, which may quote a part of a password.
var errURL = errors.New("the URL cannot be read; check its host, port and parameters, and write any of @ / ? # % in its password as %40 and so on")

// splitQuery takes the parameters off a URL.
func splitQuery(address string) (string, url.Values, error) {
	base, query, _ := strings.Cut(address, "?")
	parameters, err := url.ParseQuery(query)
	if err != nil {
		return "", nil, errURL
	}
	return base, parameters, nil
}

func withQuery(base string, parameters url.Values) string {
	if len(parameters) == 0 {
		return base
	}
	return base + "?" + strings.ReplaceAll(parameters.Encode(), "+", "%20")
}

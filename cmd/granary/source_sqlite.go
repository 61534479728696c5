package main

import (
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/granary-go/granary/sqlite"
)

// sqliteURL takes what follows the scheme. Tools disagree on how many slashes start an absolute
// path, and Prisma's is relative to its own folder, so it is the first reading that exists.
func sqliteURL(rest string) (*source, error) {
	rest, _, _ = strings.Cut(strings.TrimPrefix(rest, "file:"), "?") // the parameters are for writers
	path, err := url.PathUnescape(strings.TrimPrefix(rest, "//"))
	if err != nil {
		return nil, errURL
	}
	readings := []string{path, strings.TrimPrefix(path, "/"), filepath.Join("prisma", path)}
	for _, reading := range readings {
		if _, err := os.Stat(reading); err == nil {
			return sqliteFile(reading)
		}
	}
	return sqliteFile(path)
}

// sqliteFile opens a file that exists, for reading.
func sqliteFile(path string) (*source, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("the SQLite file: %w", err)
	}
	abs, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/"), RawQuery: "mode=ro&_busy_timeout=30000"}
	pool, err := sql.Open("sqlite", name.String())
	if err != nil {
		return nil, err
	}
	return &source{backend: sqlite.Pool(pool), pool: pool, description: "the SQLite file " + abs}, nil
}

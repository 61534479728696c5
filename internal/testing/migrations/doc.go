// Package migrations runs what DB.WriteMigration writes through goose and golang-migrate. It is a
// module of its own, so that the library does not depend on them.
package migrations

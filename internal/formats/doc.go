// Package formats tests that what a release has stored can still be read. The files in
// testdata were written by that release, and must never change: for a new format, add
// new ones, which the flag -write creates where they are missing. Nor may a test's
// mappings and values change, but to follow the API: they stand for a user's code.
//
// The folder 1 has the first release's tables, documents, cursors, Redis hash and diff.
// The folder 2 has what the second has added:
//
//   - kinds: OneOf and Kinds, in columns, JSON, documents and Redis
//   - scopes: tenants that share ids, stamps, and marked roots and children
//   - marks: each type of mark, with its unique index over the live rows
//   - types: scanners, the spellings for other columns, days in a zone, and UTC layouts
//   - ids: ids that are a struct of one field, and a foreign key to one
//   - migrated: a table to which a migration has added
//
// There a .sql file has one engine's tables, indexes and rows. A .cursors file has a line
// for each order, with a cursor of each heading. A .json file is a diff.
//
// The shared cache has no files, since an entry of another format is a miss.
package formats

package sqlite

// sharingHazard looks for what would let one save's failure reach the others in its transaction:
//
//   - ON CONFLICT ROLLBACK, INSERT OR ROLLBACK and RAISE(ROLLBACK), which undo all of it.
//   - Deferred foreign keys. SQLite keeps one count of their violations, and shows only whether that
//     is positive. Where old rows are orphans it can go below zero, and hide the next save's.
//   - Other schemas, which may have either.
//   - No journal, without which a savepoint undoes nothing.
const sharingHazard = `SELECT EXISTS (
    SELECT 1 FROM sqlite_schema
    WHERE sql LIKE '%rollback%' AND lower(sql) GLOB '*[^a-z0-9_]rollback[^a-z0-9_]*' OR sql LIKE '%initially%deferred%')
  OR (SELECT * FROM pragma_defer_foreign_keys)
  OR EXISTS (SELECT 1 FROM pragma_database_list WHERE name NOT IN ('main', 'temp'))
  OR EXISTS (SELECT 1 FROM sqlite_temp_schema)
  OR (SELECT * FROM pragma_journal_mode) = 'off'`

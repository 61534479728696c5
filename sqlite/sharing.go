package sqlite

import (
	"errors"

	driver "modernc.org/sqlite"

	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/sqlwatch"
)

var sharing = &sqldb.Sharing{Hazard: hazard, Unresolved: hasUnresolvedKeys}

// hazard looks for ON CONFLICT ROLLBACK, INSERT OR ROLLBACK and RAISE(ROLLBACK), and for other
// schemas, which may have them.
const hazard = `SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE sql LIKE '%rollback%' AND lower(sql) GLOB '*[^a-z0-9_]rollback[^a-z0-9_]*')
  OR EXISTS (SELECT 1 FROM pragma_database_list WHERE name NOT IN ('main', 'temp'))
  OR EXISTS (SELECT 1 FROM sqlite_temp_schema)`

func hasUnresolvedKeys(driverConn any) (bool, error) {
	conn, ok := sqlwatch.Unwrap(driverConn).(driver.DBStatus)
	if !ok {
		return false, errors.New("a wrapper hides the driver's connection")
	}
	unresolved, _, err := conn.Status(driver.DBStatusDeferredFKs, false)
	return unresolved != 0, err
}

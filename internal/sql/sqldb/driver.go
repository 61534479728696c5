package sqldb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
)

// CheckDriver refuses a pool that has answered, but is not of the driver D in the given
// module. Its errors would have no kinds. A wrapper is known by the error E that it passes on.
func CheckDriver[D driver.Driver, E error](ctx context.Context, db *sql.DB, module string) error {
	if _, own := db.Driver().(D); own {
		return nil
	}
	_, err := db.ExecContext(ctx, "SELECT granary_asks_which_driver_this_is")
	if _, own := errors.AsType[E](err); own {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("the pool's driver is a %T; open it with %s, whose errors Granary can read", db.Driver(), module)
}

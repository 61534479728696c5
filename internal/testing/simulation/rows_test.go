package simulation

import (
	"fmt"
	"slices"
)

// A row of the database holds a number. There are two rows in each table.
type row int

const rowCount = 4

// An access is a way to read a row.
type access int

const (
	byKey access = iota
	byQuery
	uncached

	accessCount = 3
)

func (r row) subject(how access) string { return fmt.Sprint("table ", int(r)/2, " access ", int(how)) }
func (r row) entry(how access) string   { return fmt.Sprint("row ", int(r), " access ", int(how)) }

// guard returns the name of a guard: the row's own, or for a query its table's.
func (r row) guard(how access) string {
	if how == byKey {
		return fmt.Sprint("row ", int(r))
	}
	return fmt.Sprint("table ", int(r)/2)
}

// guardsGiven returns the guards that a write to the row touches, if subjects are cached.
func (r row) guardsGiven(subjects []string) (guards []string) {
	for _, how := range []access{byKey, byQuery} {
		if slices.Contains(subjects, r.subject(how)) {
			guards = append(guards, r.guard(how))
		}
	}
	return guards
}

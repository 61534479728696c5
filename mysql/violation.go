package mysql

import (
	"errors"
	"regexp"
	"strings"

	gomysql "github.com/go-sql-driver/mysql"

	"github.com/granary-go/granary/internal/sql/sqldb"
)

// This file reads which constraint an error is about. The server says so only in its message.

var (
	// "Duplicate entry '5' for key 'PRIMARY'". MySQL 8 puts the table before the key.
	duplicateKey = regexp.MustCompile(`(?s)^.*'([^']+)'$`)

	// "... constraint fails (`db`.`line`, CONSTRAINT `fk` FOREIGN KEY (`a`, `b`) REFERENCES ..."
	foreignKey = regexp.MustCompile("[`\"]([^`\"]+)[`\"], CONSTRAINT [`\"]([^`\"]+)[`\"] FOREIGN KEY \\(([^)]+)\\)")

	// "Column 'a' cannot be null", "Check constraint 'c' is violated.", "CONSTRAINT `c` failed for ..."
	firstQuoted = regexp.MustCompile("['`]([^'`]+)['`]")
)

func (e *engine) Violated(err error) (table, name string, columns []string) {
	server, ok := errors.AsType[*gomysql.MySQLError](err)
	if !ok {
		return "", "", nil
	}
	switch server.Number {
	case 1062, 1586:
		return "", submatch(duplicateKey, server.Message), nil
	case 3819, 4025:
		return "", submatch(firstQuoted, server.Message), nil
	case 1048, 1364:
		return "", "", []string{submatch(firstQuoted, server.Message)}
	}
	found := foreignKey.FindStringSubmatch(server.Message)
	if found == nil {
		return "", "", nil
	}
	const isReferredTo = 1451 // the columns are then not among those that were written
	if server.Number != isReferredTo {
		for column := range strings.SplitSeq(found[3], ", ") {
			columns = append(columns, strings.Trim(column, "`\""))
		}
	}
	return found[1], found[2], columns
}

// submatch returns the first group of a pattern in a message, or "".
func submatch(pattern *regexp.Regexp, message string) string {
	if found := pattern.FindStringSubmatch(message); found != nil {
		return found[1]
	}
	return ""
}

// contest relies on ON DUPLICATE KEY locking the row exclusively. Its subquery then fails, before
// the row or any trigger is touched.
var contest = sqldb.Contest{
	Clause: [2]string{" ON DUPLICATE KEY UPDATE ", " = (SELECT 1 UNION ALL SELECT 2)"},
	Lost: func(err error) bool {
		const moreThanOneRow = 1242
		server, ok := errors.AsType[*gomysql.MySQLError](err)
		return ok && server.Number == moreThanOneRow
	},
}

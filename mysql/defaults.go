package mysql

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// This file reads the defaults of columns. MariaDB lists each as SQL. MySQL 8 lists a string without
// its quotes, and an expression with its quotes escaped and each of its bytes as a character.

const (
	selectDefaults = `SELECT 'default', table_name, column_name, IF(extra LIKE '% GENERATED%', 'computed', ''), `
	fromDefaulted  = ` FROM information_schema.columns WHERE table_schema` + inSchema +
		`AND (column_default IS NOT NULL OR extra LIKE '%GENERATED%' OR extra LIKE '%auto_increment%')`

	isExpression = `extra LIKE '%DEFAULT_GENERATED%'`
	isUnquoted   = `numeric_precision IS NOT NULL OR data_type LIKE '%binary' AND column_default <> ''`

	mariaDBDefaults = selectDefaults + `column_default` + fromDefaulted
	mysqlDefaults   = selectDefaults + `IF(` + isExpression + ` OR ` + isUnquoted + `, column_default, QUOTE(column_default)), ` +
		`IF(` + isExpression + `, 'garbled', '')` + fromDefaulted
)

// The catalog ends bytes at a zero, has a question mark for what it cannot show, and six digits of a float.
const (
	hasLiteralBytes = `data_type LIKE '%binary' AND column_default NOT IN ('', QUOTE(''), 'NULL') AND column_default NOT LIKE '%(%'`
	isInexact       = `LOCATE('?', column_default) OR ` + hasLiteralBytes
	isUndeclarable  = `LOCATE('?', column_type) OR LOCATE('?', column_comment) OR data_type = 'float' AND column_default <> 'NULL'`

	inexactColumns = `SELECT IF(` + isInexact + `, 'inexact', 'undeclarable'), table_name, column_name
FROM information_schema.columns WHERE table_schema` + inSchema + `AND (` + isInexact + ` OR ` + isUndeclarable + `)`
)

var escaped = regexp.MustCompile(`\\(.)`)

// expressionSQL returns an expression that MySQL 8 lists as SQL that can follow DEFAULT.
func expressionSQL(listed string) string {
	sql := escaped.ReplaceAllString(decodedOnce(listed), "$1")
	needsNoParentheses := strings.HasPrefix(sql, "(") || strings.HasPrefix(sql, "CURRENT_TIMESTAMP")
	if needsNoParentheses {
		return sql
	}
	return "(" + sql + ")"
}

// decodedOnce takes each character of text for a byte, if those make UTF-8.
func decodedOnce(text string) string {
	var bytes []byte
	for _, r := range text {
		if r > unicode.MaxLatin1 {
			return text
		}
		bytes = append(bytes, byte(r))
	}
	if !utf8.Valid(bytes) {
		return text
	}
	return string(bytes)
}

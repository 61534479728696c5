package mysql

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/values/value"
)

func (e *engine) alterations() schema.Alterations {
	a := schema.Alterations{
		TypeOf: declaredType, Keeps: keeps, Differs: e.differs, Refuse: refuse,
		EscapedText:      func(s string) string { return fmt.Sprintf("CONVERT(UNHEX('%x') USING utf8mb4)", s) },
		Bytes:            func(s string) string { return fmt.Sprintf("UNHEX('%x')", s) },
		NullableComputed: e.mariaDB, LimitsComeLast: e.mariaDB, IndexesReferences: true, DropReference: "DROP FOREIGN KEY",
	}
	if e.likeMySQL {
		a.LateDefault = unrepeatable
	}
	return a
}

// unrepeatable matches the functions that a replica would answer otherwise. With a binary log,
// MySQL adds no column whose default calls one.
var unrepeatable = regexp.MustCompile(`(?i)\b(uuid|uuid_short|rand|random_bytes|sysdate|version|(session_|system_)?user)\s*\(|\bcurrent_user\b`)

var typeAliases = map[string]string{
	"bool": "tinyint", "boolean": "tinyint", "integer": "int", "numeric": "decimal", "dec": "decimal", "real": "double",
	"character": "char", "nchar": "char", "nvarchar": "varchar",
}

func declaredType(d schema.Declaration) (catalog.Type, bool) {
	name := cmp.Or(typeAliases[d.Name], d.Name)
	full, scale := name, d.Scale
	switch name {
	case "enum":
		full = d.SQL
	case "bit":
		full = fmt.Sprintf("bit(%d)", max(d.Width, 1))
	case "datetime", "timestamp", "time":
		scale = d.Width
	}
	if strings.Contains(strings.ToLower(d.SQL), " unsigned") {
		full += " unsigned"
	}
	t := typeOf(name, full, d.Width, scale)
	return t, t.Purpose() != catalog.Other
}

// keeps knows that a TIMESTAMP starts in 1970.
func keeps(v value.Value, t *catalog.Type) bool {
	if t.SQL != "timestamp" {
		return true
	}
	at, err := v.AsTime()
	return err == nil && at.Unix() > 0
}

func (e *engine) differs(column, constant string, t *catalog.Type) string {
	switch {
	case t.Class == catalog.JSON && !e.mariaDB:
		return fmt.Sprintf("%s <> CAST(%s AS JSON)", column, constant)
	case t.Class == catalog.Float32:
		return fmt.Sprintf("%s <> CAST(%s AS FLOAT)", column, constant)
	case t.Class.IsText(): // whatever its collation takes for equal
		return fmt.Sprintf("HEX(CONVERT(%s USING utf8mb4)) <> HEX(CONVERT(%s USING utf8mb4))", column, constant)
	}
	return ""
}

// refuse has the server quote the message as a mode that it does not know. SIGNAL can have a
// condition only in a stored program, which takes a privilege and would stay behind.
func refuse(table, condition, message string) []string {
	return []string{fmt.Sprintf("SET SESSION sql_mode = IF(EXISTS (SELECT 1 FROM %s WHERE %s), '%s', @@SESSION.sql_mode)", table, condition, message)}
}

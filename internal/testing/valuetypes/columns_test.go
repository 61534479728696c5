package valuetypes

import "github.com/granary-go/granary/internal/testing/dbtest"

// A column is a type of one engine. The docs know it by its family.
type column struct{ family, sql string }

// families is in the order of the docs.
var families = []string{"text", "bytes", "boolean", "number", "money", "bit", "uuid", "time", "date", "interval", "enum", "JSON", "array"}

var setUp = map[dbtest.Engine][]string{
	dbtest.Postgres: {"CREATE TYPE letter AS ENUM ('a', 'b')", "CREATE DOMAIN amount AS numeric(12,2)"},
}

var columns = map[dbtest.Engine][]column{
	dbtest.Postgres: {
		{"text", "text"},
		{"text", `varchar(60) COLLATE "C"`},
		{"text", "char(40)"},
		{"bytes", "bytea"},
		{"boolean", "boolean"},
		{"number", "smallint"},
		{"number", "bigint"},
		{"number", "real"},
		{"number", "double precision"},
		{"number", "numeric"},
		{"number", "amount"},
		{"money", "money"},
		{"bit", "bit(8)"},
		{"uuid", "uuid"},
		{"time", "timestamptz"},
		{"time", "timestamp(0)"},
		{"date", "date"},
		{"interval", "interval"},
		{"interval", "time"},
		{"enum", "letter"},
		{"JSON", "json"},
		{"JSON", "jsonb"},
		{"array", "text[]"},
		{"array", "bigint[]"},
	},
	dbtest.MySQL: {
		{"text", "longtext COLLATE utf8mb4_bin"},
		{"text", "varchar(60) COLLATE utf8mb4_general_ci"},
		{"text", "varchar(60) CHARACTER SET utf8mb3"},
		{"text", "char(36) COLLATE latin1_bin"},
		{"text", "char(32) CHARACTER SET ascii"},
		{"bytes", "blob"},
		{"bytes", "varbinary(60)"},
		{"bytes", "binary(16)"},
		{"boolean", "boolean"},
		{"number", "int"},
		{"number", "smallint unsigned"},
		{"number", "bigint unsigned"},
		{"number", "float"},
		{"number", "double"},
		{"number", "decimal(12,2)"},
		{"bit", "bit(8)"},
		{"uuid", "uuid"},
		{"time", "datetime(6)"},
		{"time", "timestamp NULL"},
		{"date", "date"},
		{"interval", "time(6)"},
		{"enum", "enum('a', 'b')"},
		{"JSON", "json"},
	},
	dbtest.SQLite: {
		{"text", "TEXT"},
		{"text", "VARCHAR(60) COLLATE NOCASE"},
		{"bytes", "BLOB"},
		{"bytes", ""},
		{"boolean", "BOOLEAN"},
		{"number", "INT"},
		{"number", "REAL"},
		{"uuid", "UUID"},
		{"time", "DATETIME"},
		{"date", "DATE"},
		{"interval", "TIME"},
		{"JSON", "JSON"},
	},
}

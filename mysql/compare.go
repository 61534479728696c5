package mysql

import (
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/sql/dialect"
)

// byLabel sorts an ENUM as it compares. By itself it would sort by its declaration.
var byLabel = &dialect.ByValue{Column: "CAST({} AS CHAR)", Param: "{}"}

func (e *engine) ByValue(c *model.Column) *dialect.ByValue {
	if strings.HasPrefix(c.Stored.SQL, "enum(") || strings.HasPrefix(c.Stored.SQL, "set(") {
		return byLabel
	}
	return nil
}

// Match sets the column's collation aside, which may ignore case and accents.
func (e *engine) Match(w *dialect.Writer, column func(), p query.Pattern) {
	like := func(open, end string) {
		w.SQL(open)
		column()
		w.SQL(end, " LIKE ", open)
		w.Comparer.Untyped(dialect.Like(p))
		w.SQL(end, " ESCAPE '!'")
	}
	if p.Fold {
		like("LOWER(CONVERT(", " USING utf8mb4)) COLLATE utf8mb4_bin")
		return
	}
	if p.AtStart { // for an index
		like("", "")
		w.SQL(" AND ")
	}
	like("CONVERT(", " USING utf8mb4) COLLATE utf8mb4_bin")
}

package query

import (
	"slices"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// A planner knows which orders the root's indexes yield, for the rows that meet a query's conditions.
type planner struct {
	engine  Engine
	key     []string
	indexes []catalog.Index
	order   []Order

	pinned   []string // the columns in which a condition allows one value
	raw      bool     // a condition is raw SQL, which may pin any
	reversed bool     // the search starts from a few rows of another table
	joins    bool     // it looks into another table for each root
	values   int      // that the conditions have
}

func newPlanner(q *Query, engine Engine) planner {
	p := planner{engine: engine, order: q.withoutExcludedNulls()}
	var key catalog.Index
	for _, col := range q.Root.Key {
		key = append(key, catalog.IndexColumn{Name: col.Name, NullsHigh: !engine.EndsInKey})
		p.key = append(p.key, col.Name)
	}
	p.indexes = append(p.indexes, key)
	for _, x := range q.Indexes[q.Root.Table] {
		if engine.EndsInKey {
			x = slices.Concat(x, key)
		}
		p.indexes = append(p.indexes, x)
	}
	for c := range q.Where.conjuncts {
		p.raw = p.raw || c.Op == Raw
		switch {
		case c.pins():
			p.pinned = append(p.pinned, c.Column.Name)
		case c.Reversed && c.Entity.Owner == nil: // it comes to a few values of the reference
			p.pinned = append(p.pinned, c.From[0].Name)
		case c.Reversed:
			p.reversed = true
		case c.Op == Exists:
			p.joins = true
		}
	}
	q.Where.Visit(func(c *Cond) {
		if c.Literals == nil {
			p.values += len(c.Values)
		}
	})
	return p
}

// pins reports whether c allows one value in its column, in however many spellings.
func (c *Cond) pins() bool {
	if c.Op != In || len(c.Values) == 0 {
		return false
	}
	return len(c.Values) == len(c.Column.Form.Spellings(c.Values[0])) || len(c.Values) == 1
}

// pinsKey reports whether the conditions allow only one root.
func (p *planner) pinsKey() bool {
	return !slices.ContainsFunc(p.key, func(name string) bool { return !slices.Contains(p.pinned, name) })
}

// withoutExcludedNulls returns q's order, which knows in which columns the conditions allow no NULL.
func (q *Query) withoutExcludedNulls() []Order {
	order := q.Order
	for c := range q.Where.conjuncts {
		name := c.excludesNull()
		at := slices.IndexFunc(order, func(o Order) bool { return o.Column.Name == name && o.meetsNull() })
		if at >= 0 {
			order = slices.Concat(order[:at], withoutNulls(order[at:]))
		}
	}
	return order
}

// excludesNull returns the name of the column in which c allows no NULL, or "".
func (c *Cond) excludesNull() string {
	switch c.Op {
	case Less, LessOrEqual, Greater, GreaterOrEqual, Match:
		return c.Column.Name
	case In:
		if !slices.Contains(c.Values, value.Null) {
			return c.Column.Name
		}
	case Not:
		if inner := &c.Operands[0]; inner.Op == In && slices.Contains(inner.Values, value.Null) {
			return inner.Column.Name
		}
	default:
	}
	return ""
}

// A service is the start of an order that one index yields, forwards or backwards.
type service struct {
	count   int
	columns catalog.Index       // those of the index that do so
	before  catalog.IndexColumn // the one before them, if there is one
}

// apply returns an order that says of NULL what the index does.
func (s service) apply(order []Order) []Order {
	order = slices.Clone(order)
	for i, col := range s.columns {
		if !col.NullsHigh {
			order[i].Nulls = NullsLow
		}
	}
	return order
}

// serve returns the best service for the rows of a remainder.
func (p *planner) serve(s remainder, order []Order) (best service) {
	for _, x := range p.indexes {
		for skip := range x {
			if found := p.follow(x[skip:], order); found.count > best.count && hasAll(x[:skip], s.tied) {
				best = found
				if skip > 0 {
					best.before = x[skip-1]
				}
			}
			fixed := p.raw || slices.ContainsFunc(p.pinned, x[skip].Is) || slices.ContainsFunc(s.tied, x[skip].Is)
			if !fixed {
				break
			}
		}
	}
	return best
}

func hasAll(x catalog.Index, names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		return !slices.ContainsFunc(x, func(c catalog.IndexColumn) bool { return c.Is(name) })
	})
}

// follow returns how far an index goes with an order. It stops before a later column that needs
// ranges of its own.
func (p *planner) follow(x catalog.Index, order []Order) service {
	n := 0
	for n < min(len(x), len(order)) {
		o := order[n]
		reads := p.engine.Reads(o.Column)
		sameWay := (x[n].Desc == o.Desc) == (x[0].Desc == order[0].Desc)
		needsOwnRanges := reads == Roughly || o.meetsNull() && !o.Column.IsKey || o.Column.SortsNullAsZero()
		if !x[n].Is(o.Column.Name) || reads == NotAtAll || !sameWay || n > 0 && needsOwnRanges {
			break
		}
		n++
		if reads == Roughly {
			break
		}
	}
	return service{count: n, columns: x[:n]}
}

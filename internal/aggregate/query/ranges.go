package query

import (
	"math"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// This file cuts a query into ranges, each of which an index yields in its order. An index seldom
// has a whole order: the key that ends it may run the other way, NULL may be at the wrong end, and
// a cursor is no single bound.
//
// If a query wants its first n roots, those are among the first n of its ranges. So a backend reads
// n from each, and sorts only these.

// Range is some of a query's roots, in the start of an order.
type Range struct {
	Where []Cond  // beside the query's
	Order []Order // may leave out columns in which the rows tie, or end in ties
	Lead  []Order // columns in which they tie, and which are to be named before the order

	// Ties has further conditions: a row must tie with the first one that each of these ranges
	// leaves out, in all the columns of that range's order.
	Ties []*Range

	// Unless has ranges that come before this one. It is empty if any of them leaves a row out.
	Unless []*Range

	// Near, if it is set, is the same rows in the order of one column's stored form. That is only
	// roughly the order of its values, but its first rows tell how far the true ones can be.
	Near *Range
}

// FullOrder returns what the range is sorted by.
func (r *Range) FullOrder() []Order { return slices.Concat(r.Lead, r.Order) }

// Engine says how an engine uses its indexes.
type Engine struct {
	EndsInKey bool // every index goes on with the primary key
	ScansOrs  bool // it reads the conditions of a cursor as ranges by itself
	SortsTies bool // where an index has only the start of an order, it sorts each run of ties

	// SkipsBounds says that it may start at the first row with a value, and ignore a bound on
	// the index's next column.
	SkipsBounds bool

	// Reads says how a column's index serves its order.
	Reads func(*model.Column) Service
}

// Service is how well an index on a column yields the order of its values.
type Service uint8

// The services.
const (
	Exactly Service = iota
	Roughly
	NotAtAll
)

const (
	// maxRanges and maxValues keep a statement small, since each range repeats the conditions.
	maxRanges = 12
	maxValues = 32
)

// Wanted returns how many roots a limited query needs of each range.
func (q *Query) Wanted() int { return q.Limit + q.Offset }

// MayUseRanges reports whether the root's indexes can make a difference to Ranges.
func (q *Query) MayUseRanges() bool {
	return q.Limited && slices.ContainsFunc(q.Order, func(o Order) bool { return !o.Column.IsKey })
}

// Ranges cuts q up. If it returns only one, that has all the roots in their order.
func (q *Query) Ranges(engine Engine) []*Range {
	bounded := q.Limited && q.Limit > 0 && q.Offset < math.MaxInt-q.Limit
	if !bounded || len(q.Order) < 2 {
		return []*Range{q.Whole()}
	}
	c := cutter{planner: newPlanner(q, engine)}
	if c.pinsKey() || c.reversed || c.values > maxValues {
		return []*Range{q.Whole()}
	}
	c.cover(remainder{}, c.order, q.From)
	if len(c.ranges) == 0 || len(c.ranges) > maxRanges {
		return []*Range{q.Whole()}
	}
	return c.ranges
}

// Whole returns the one range that has all the roots.
func (q *Query) Whole() *Range {
	order := q.withoutExcludedNulls()
	return &Range{Where: q.From.conds(order), Order: order}
}

// A remainder is the rows that are left to be covered.
type remainder struct {
	Range
	tied []string // the columns in which the range has made them all alike
}

func (s remainder) where(conds ...Cond) remainder {
	s.Where = slices.Concat(s.Where, conds)
	return s
}

func (s remainder) tiedIn(order ...Order) remainder {
	s.tied = slices.Clone(s.tied)
	for _, o := range order {
		s.tied = append(s.tied, o.Column.Name)
	}
	return s
}

type cutter struct {
	planner
	ranges []*Range
}

func (c *cutter) add(s remainder, order []Order) *Range {
	r := s.Range
	r.Order = order
	if c.engine.SkipsBounds {
		c.hideEquality(s, &r)
	}
	c.ranges = append(c.ranges, &r)
	return &r
}

// hideEquality joins a range's last tie and the bounds after it in an Or, which is read as one range.
func (c *cutter) hideEquality(s remainder, r *Range) {
	served := c.serve(s, r.Order)
	at := slices.IndexFunc(r.Where, func(cond Cond) bool { return cond.Op == In && served.before.Is(cond.Column.Name) })
	if at < 0 || at == len(r.Where)-1 {
		return
	}
	tied := r.Where[at].Column
	never := Cond{Op: Less, Column: tied, Values: []value.Value{value.Null}, Spelled: true}
	r.Where = append(slices.Clone(r.Where[:at]), Cond{Op: Or, Operands: []Cond{{Op: And, Operands: r.Where[at:]}, never}})
	backwards := served.columns[0].Desc != r.Order[0].Desc
	r.Lead = []Order{{Column: tied, Desc: served.before.Desc != backwards}}
}

// cover adds ranges for the rows of a remainder, in an order, from a position that may be nil.
func (c *cutter) cover(s remainder, order []Order, from *Position) {
	served := c.serve(s, order)
	first := order[0]
	switch {
	case len(order) == 1, served.count == 0:
		c.add(s.where(from.conds(order)...), served.apply(order))
	case first.Column.SortsNullAsZero():
		c.coverZerosApart(s, order, from)
	case first.meetsNull() && !c.nullsFit(served, order, from):
		c.coverNullsApart(s, order, from)
	case c.engine.Reads(first.Column) == Roughly:
		c.coverNear(s.where(from.conds(order)...), order)
	case from != nil && c.cutsAtCursor(s, order, served):
		v := from.Cells[0]
		c.cover(s.where(first.at(v)).tiedIn(first), order[1:], from.rest())
		c.coverServed(s.where(first.from(v, exclusive)), order, served)
	default:
		c.coverServed(s.where(from.conds(order)...), order, served)
	}
}

// cutsAtCursor reports whether the rows that tie with the cursor are better read by themselves.
func (c *cutter) cutsAtCursor(s remainder, order []Order, served service) bool {
	if c.engine.ScansOrs && served.count == len(order) {
		return false
	}
	return c.serve(s.tiedIn(order[0]), order[1:]).count > 0
}

// coverServed is cover for rows whose first columns an index yields. It reads by those, and then
// the one run of ties that this may have cut in two.
func (c *cutter) coverServed(s remainder, order []Order, served service) {
	order = served.apply(order)
	head, rest := order[:served.count], order[served.count:]
	tied := s.tiedIn(head...)
	if len(rest) == 0 || c.leavesTiesToEngine(tied, head, rest) {
		c.add(s, order)
		return
	}
	// The rows that tie need no condition on the first column but that.
	tied.Where = slices.DeleteFunc(slices.Clone(s.Where), func(cond Cond) bool { return cond.onlyBounds(head[0].Column) })
	tied.Ties = append(slices.Clip(s.Ties), c.add(s, head))
	c.cover(tied, rest, nil)
}

// leavesTiesToEngine reports whether a range for the last run of ties is not worth it. It is not
// if no index has those rows. Nor is it for times, which seldom tie, if each row is costly.
func (c *cutter) leavesTiesToEngine(tied remainder, head, rest []Order) bool {
	if !c.engine.SortsTies {
		return false
	}
	last := head[len(head)-1].Column
	seldomTies := last.Codec.Suits.Class == catalog.Time && !codec.HoldsDays(&last.Stored.Type)
	return c.joins && seldomTies || c.serve(tied, rest).count == 0
}

// onlyBounds reports whether c holds for all the rows that have one value in col, or for none.
func (c *Cond) onlyBounds(col *model.Column) bool {
	if c.Op == Not {
		c = &c.Operands[0]
	}
	return c.Column == col
}

func (c *cutter) coverNear(s remainder, order []Order) {
	near := s.Range
	near.Order = order[:1]
	s.Near = &near
	c.add(s, order)
}

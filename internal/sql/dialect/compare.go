package dialect

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/value"
)

// This file compares a column with values, as its field would compare.

// sorting returns how an order reads a column, or nil for as it is stored.
func (w *Writer) sorting(c *model.Column) *ByValue {
	if c.Form.Compares == form.ByID {
		return nil
	}
	return w.Comparer.ByValue(c)
}

// operand writes r as by, which may be nil, reads it.
func (w *Writer) operand(r Ref, by *ByValue) {
	if by == nil {
		w.coalesced(r)
		return
	}
	w.fill(by.Column, func() { w.coalesced(r) })
}

// comparands returns values so that they can be compared with an operand, and their type.
func comparands(c *model.Column, by *ByValue, values []value.Value) (*catalog.Type, []value.Value) {
	if c.Stored.LosesZeroDate && c.SortsNullAsZero() {
		values = withStandIn(values)
	}
	if by == nil || by.Value == nil {
		return &c.Stored.Type, values
	}
	converted := make([]value.Value, len(values))
	for i, v := range values {
		converted[i] = by.Value(v)
	}
	return &by.Type, converted
}

// zeroDateStandIn sorts where a zero date does, and is valid in every mode.
const zeroDateStandIn = "0000-01-01 00:00:00"

func withStandIn(values []value.Value) []value.Value {
	values = slices.Clone(values)
	for i, v := range values {
		if v == value.ZeroDate {
			values[i] = value.Text(zeroDateStandIn)
		}
	}
	return values
}

// compare writes the condition that r is less or greater than a value.
func (w *Writer) compare(c *query.Cond, r Ref) {
	if r.Column.Form.Compares == form.ByID && !c.Spelled {
		if id, ok := r.Column.Codec.Core().IDOf(c.Values[0]); ok {
			w.compareID(c.Op, r, id)
			return
		}
	}
	by := w.sorting(r.Column)
	low, high := bounds(r.Column, by, c.Values[0])
	w.narrowFor(c.Op, r, low, high)
	w.operand(r, by)
	w.SQL(operators[c.Op])
	t, values := comparands(r.Column, by, c.Values)
	w.bindFor(r, t, values[0])
}

// bindFor writes a value that r is compared with. Where a search starts, in its order or in
// another table, is no reason for another plan.
func (w *Writer) bindFor(r Ref, t *catalog.Type, v value.Value) {
	isSorted := func(o query.Order) bool { return o.Column.Name == r.Column.Name && !o.Column.IsKey }
	isStart := w.reversed || slices.ContainsFunc(w.along, isSorted)
	if !w.ReplansForValues || !isStart {
		w.Binder.Bind(t, v)
		return
	}
	w.SQL("(SELECT ")
	w.Binder.Bind(t, v)
	w.SQL(")")
}

var plainText = catalog.Type{Class: catalog.Text, SQL: "text"}

// compareID compares a row's id with that spelling of another which is of its kind.
func (w *Writer) compareID(op query.Op, r Ref, id []byte) {
	by, ownText := w.Comparer.ByValue(r.Column), r.Column.Codec.Core().OwnText
	if !r.Column.SortsNullAsZero() {
		low, high := r.Column.Form.IDBounds(id)
		w.narrowFor(op, r, low, high)
	}
	w.operand(r, by)
	w.SQL(operators[op])
	digits := value.Text(hex.EncodeToString(id))
	if ownText == nil {
		w.Binder.Bind(&plainText, digits)
		return
	}
	w.SQL("CASE length(")
	w.operand(r, by)
	w.SQL(") WHEN 32 THEN ")
	w.Binder.Bind(&plainText, digits)
	w.SQL(" ELSE ")
	w.Binder.Bind(&plainText, value.Text(strings.ToLower(strings.ReplaceAll(ownText(id), "-", ""))))
	w.SQL(" END")
}

// narrowFor writes the bound that helps a comparison.
func (w *Writer) narrowFor(op query.Op, r Ref, low, high value.Value) {
	if op == query.Greater || op == query.GreaterOrEqual {
		w.narrow(r, " >= ", low)
	} else {
		w.narrow(r, " <= ", high)
	}
}

func (w *Writer) in(c *query.Cond, r Ref) {
	if len(c.Values) == 0 {
		w.SQL("(FALSE)")
		return
	}
	values := withoutNull(c.Values)
	hasNull := len(values) < len(c.Values)
	w.SQL("(")
	if hasNull {
		w.Ref(r)
		w.SQL(" IS NULL")
	}
	if hasNull && len(values) > 0 {
		w.SQL(" OR ")
	}
	if len(c.Literals) > 0 {
		w.inLiterals(r, c.Literals)
	} else if len(values) > 0 {
		w.inValues(r, values, c.Spelled)
	}
	if c.Exact {
		w.andExactly(r, values)
	}
	w.SQL(")")
}

// inValues writes the condition that r has one of values, none of which is NULL.
func (w *Writer) inValues(r Ref, values []value.Value, spelled bool) {
	var by *ByValue
	if !spelled {
		by = w.Comparer.ByValue(r.Column)
	}
	t, compared := comparands(r.Column, by, values)
	if len(values) > 1 {
		w.operand(r, by)
		w.Comparer.Among(t, compared)
		return
	}
	low, high := bounds(r.Column, by, values[0])
	w.narrow(r, " >= ", low)
	w.narrow(r, " <= ", high)
	w.operand(r, by)
	w.SQL(" = ")
	w.bindFor(r, t, compared[0])
}

// bounds returns stored forms below and above v that an index on c can use. Either
// is NULL if there is none.
func bounds(c *model.Column, by *ByValue, v value.Value) (low, high value.Value) {
	if by == nil || by.Bounds == nil || c.SortsNullAsZero() || c.Stored.Labels != nil {
		return value.Null, value.Null
	}
	return by.Bounds(v)
}

// coalesced writes r, with the value that its field takes for NULL in place of that.
func (w *Writer) coalesced(r Ref) {
	zero := r.Column.Sorted(value.Null)
	if zero.IsNull() {
		w.Ref(r)
		return
	}
	t := &r.Column.Stored.Type
	open := "COALESCE({}, "
	if t.LosesZeroDate {
		open = "COALESCE(IF({} = 0, TIMESTAMP'" + zeroDateStandIn + "', {}), "
	}
	w.fill(open, func() { w.Ref(r) })
	template := "{}"
	if w.TypeOfZero != nil && w.TypeOfZero(t) != "" {
		template = "CAST({} AS " + w.TypeOfZero(t) + ")"
	}
	w.fill(template, func() { w.Binder.Bind(t, zero) })
	w.SQL(")")
}

// fill writes a template of ByValue, calling write for each {}.
func (w *Writer) fill(template string, write func()) {
	for i, part := range strings.Split(template, "{}") {
		if i > 0 {
			write()
		}
		w.SQL(part)
	}
}

// narrow writes the comparison of r with a bound, followed by AND, unless that is NULL.
func (w *Writer) narrow(r Ref, operator string, bound value.Value) {
	if bound.IsNull() {
		return
	}
	w.Ref(r)
	w.SQL(operator)
	w.bindFor(r, &r.Column.Stored.Type, bound)
	w.SQL(" AND ")
}

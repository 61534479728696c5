package bench

import (
	"cmp"
	"database/sql"
	"errors"
	"strconv"
	"strings"
	"time"
)

// packedChildren has the last three columns of selectPacked.
type packedChildren struct{ items, payments, address sql.NullString }

func (c *packedChildren) unpack(o *Order) error {
	const fieldsOfItem, fieldsOfPayment = 7, 5

	items := fields{rest: c.items.String}
	o.Items = make([]Item, 0, items.most()/fieldsOfItem)
	for items.more() {
		o.Items = append(o.Items, Item{
			ID:       items.number(),
			SKU:      items.text(),
			Name:     items.text(),
			Quantity: items.number(),
			Price:    items.number(),
		})
	}

	payments := fields{rest: c.payments.String}
	o.Payments = make([]Payment, 0, payments.most()/fieldsOfPayment)
	for payments.more() {
		o.Payments = append(o.Payments, Payment{
			ID:     payments.number(),
			Method: payments.text(),
			Amount: payments.number(),
			PaidAt: payments.time(),
		})
	}

	address := fields{rest: c.address.String}
	if address.more() {
		o.Address = &Address{
			ID:      address.number(),
			Street:  address.text(),
			City:    address.text(),
			Country: address.text(),
		}
	}
	return cmp.Or(items.err, payments.err, address.err)
}

var errCutShort = errors.New("a packed text is cut short")

// fields reads values that have commas between them. A text follows its length in
// bytes, so it may hold anything.
type fields struct {
	rest string
	err  error // the first
}

func (f *fields) more() bool { return f.rest != "" && f.err == nil }

// most returns an upper bound on the number of fields that are left.
func (f *fields) most() int { return strings.Count(f.rest, ",") + 1 }

func (f *fields) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *fields) next() string {
	field, rest, _ := strings.Cut(f.rest, ",")
	f.rest = rest
	return field
}

func (f *fields) number() int64 {
	n, err := strconv.ParseInt(f.next(), 10, 64)
	f.fail(err)
	return n
}

// time reads a time in UTC. Only SQLite's driver writes the zone.
func (f *fields) time() time.Time {
	at, err := time.Parse(time.DateTime, strings.TrimSuffix(f.next(), "+00:00"))
	f.fail(err)
	return at
}

func (f *fields) text() string {
	length := int(f.number())
	if length < 0 || length > len(f.rest) {
		f.fail(errCutShort)
		return ""
	}
	text := f.rest[:length]
	f.rest = strings.TrimPrefix(f.rest[length:], ",")
	return text
}

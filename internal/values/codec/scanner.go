package codec

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// custom returns the codec of a type that is a sql.Scanner and a driver.Valuer.
func custom(t reflect.Type) *Codec {
	c := &Codec{Type: t, Flat: isFlat(t), Scanner: true}
	scanner{c, clock{zone: time.UTC}}.serve()
	probe(c)
	return c
}

func scannerAt(c *Codec, p Place) *Codec {
	placed := *c
	scanner{&placed, clockAt(p)}.serve()
	if c.Inner != nil {
		placed.Inner = c.Inner.At(p)
	}
	return &placed
}

// A scanner calls the methods of a user's type.
type scanner struct {
	codec *Codec
	clock clock
}

func (s scanner) serve() {
	s.codec.Get = s.get
	s.codec.Set = s.set
}

func (s scanner) get(p mem.Ptr) (value.Value, error) {
	valuer, _ := reflect.TypeAssert[driver.Valuer](p.Value(s.codec.Type).Addr())
	x, err := valuer.Value()
	if b, ok := x.([]byte); err != nil || ok && b == nil {
		return value.Null, err
	}
	if t, ok := x.(time.Time); ok {
		return s.clock.store(t)
	}
	return value.FromDriver(x)
}

// set offers v in one form after another. Engines disagree on the type of a value, and many
// scanners know only those of one.
func (s scanner) set(p mem.Ptr, v value.Value) error {
	field := p.Value(s.codec.Type)
	err := scan(field, s.firstOffer(v))
	switch {
	case err == nil:
		return nil
	case v.IsNull():
		return fmt.Errorf("%w: %w", ErrNull, err)
	}
	for _, other := range s.otherOffers(v) {
		if scan(field, other) == nil {
			return nil
		}
	}
	return err
}

// firstOffer takes back what Granary itself does to spell a time, an id or an array.
func (s scanner) firstOffer(v value.Value) driver.Value {
	c := s.codec
	switch {
	case v.Kind() == value.KindTime, c.Suits.Class == catalog.Time && v.IsStr(), v == value.ZeroDate:
		if t, err := s.clock.load(v); err == nil {
			return t
		}
	case c.Suits.Class == catalog.UUID && len(v.Str()) == idBytes:
		return value.UUID([]byte(v.Str())).Str()
	case c.Suits.Class == catalog.Bytes && c.IsID():
		if id, err := v.AsUUID(); err == nil {
			return id
		}
	case c.Suits.Class == catalog.Array && strings.HasPrefix(v.Str(), "["):
		if elems, err := v.AsList(); err == nil {
			return arrayLiteral(elems, c.Element.Suits.Class)
		}
	}
	return v.Driver()
}

// arrayLiteral spells elements as PostgreSQL's own output does.
func arrayLiteral(elems []value.Value, class catalog.Class) string {
	for i, e := range elems {
		if class == catalog.Bool && (e.Str() == "true" || e.Str() == "false") {
			elems[i] = value.Text(e.Str()[:1])
		}
	}
	return value.ArrayLiteral(elems).Str()
}

func (s scanner) otherOffers(v value.Value) []driver.Value {
	class := s.codec.Suits.Class
	if _, isNumber := value.Decimal(v.AsText()); class == catalog.Decimal && isNumber {
		exact, _ := value.Decimal(v.AsText())
		return []driver.Value{v.Driver(), v.AsText(), []byte(v.AsText()), exact}
	}
	offers := []driver.Value{v.Driver(), asKind(v, class).Driver(), v.AsText(), []byte(v.AsText())}
	if t, err := s.clock.load(v); err == nil {
		offers = append(offers, t)
	}
	return offers
}

// asKind returns v as a bool, an integer or a float, if that is what the class holds and v can be.
func asKind(v value.Value, class catalog.Class) value.Value {
	switch class {
	case catalog.Bool:
		if b, err := v.AsBool(); err == nil {
			return value.Bool(b)
		}
	case catalog.Int:
		if n, err := v.AsInt(); err == nil {
			return value.Int(n)
		}
	case catalog.Float32, catalog.Float64:
		if f, err := v.AsFloat(); err == nil {
			return value.Float(f)
		}
	default:
	}
	return v
}

// scan zeroes field, whose address is a sql.Scanner, and scans src into it. Many scanners
// assert the type that they expect.
func scan(field reflect.Value, src driver.Value) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Scan method of %v panicked on a %T: %v", field.Type(), src, cause)
		}
	}()
	into, _ := reflect.TypeAssert[sql.Scanner](field.Addr())
	field.SetZero()
	return into.Scan(src)
}

// isFlat reports whether nothing that a value of type t refers to can change.
func isFlat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return isFlat(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if t != timeType && !isFlat(field.Type) {
				return false
			}
		}
		return true
	default:
		return t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String
	}
}

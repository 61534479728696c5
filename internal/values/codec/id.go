package codec

import (
	"bytes"
	"encoding"
	"encoding/hex"
	"reflect"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// The lengths of an id.
const (
	idBytes    = 16
	idDigits   = 32
	uuidLength = 36
)

// IDOf returns the bytes of an id in any of its spellings. C must be an ID.
func (c *Codec) IDOf(v value.Value) ([]byte, bool) {
	if len(v.Str()) == idBytes {
		return []byte(v.Str()), true
	}
	if id, err := v.AsUUID(); err == nil {
		return id, true
	}
	if c.ownID == nil {
		return nil, false
	}
	return c.ownID(v.Str())
}

// idIn returns the codec of an id in a column.
func idIn(c *Codec, column *catalog.Type) *Codec {
	spell := c.idSpelling(column)
	if spell == nil {
		return c
	}
	out := func(v value.Value) (value.Value, error) {
		id, ok := c.IDOf(v)
		if !ok { // a Valuer may have other values too
			return v, nil
		}
		return spell(id), nil
	}
	return respelled(c, out, nil)
}

// idSpelling returns nil where the column takes an id as its type gives it.
func (c *Codec) idSpelling(column *catalog.Type) func(id []byte) value.Value {
	hasRoom := func(n int) bool { return column.Length == 0 || column.Length >= n }
	givesText, purpose := c.Suits.Class == catalog.UUID, column.Purpose()
	forText := column.Length == idDigits || column.Length == uuidLength
	switch {
	case purpose == catalog.Bytes && !forText && givesText:
		return func(id []byte) value.Value { return value.Bytes(string(id)) }
	case purpose == catalog.UUID && !givesText:
		return value.UUID
	case !purpose.IsText() && (purpose != catalog.Bytes || !forText):
		return nil
	case purpose == catalog.Bytes && !givesText && !column.Fixed:
		return nil
	case c.OwnText != nil && !forText && hasRoom(len(c.OwnText(make([]byte, idBytes)))):
		return func(id []byte) value.Value { return value.Text(c.OwnText(id)) }
	case hasRoom(uuidLength) && givesText:
		return nil
	case hasRoom(uuidLength):
		return value.UUID
	case hasRoom(idDigits):
		return func(id []byte) value.Value { return value.Text(hex.EncodeToString(id)) }
	}
	return nil
}

// findOwnText gives the codec of a scanner of 16 bytes the text that its type marshals to, if it
// scans that too.
func findOwnText(c *Codec) {
	if !reflect.PointerTo(c.Type).Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return
	}
	own := *c
	toText := func(id []byte) string {
		field := mem.New(own.Type)
		marshaler, _ := reflect.TypeAssert[encoding.TextMarshaler](field.Value(own.Type).Addr())
		if own.Set(field, value.Bytes(string(id))) != nil {
			return ""
		}
		text, _ := marshaler.MarshalText() // no text is scanned back as the id
		return string(text)
	}
	fromText := func(text string) ([]byte, bool) {
		v, ok := own.echo(text)
		return []byte(v.Str()), ok && len(v.Str()) == idBytes
	}
	sample := []byte("\x01sixteen bytes.\xff")
	text := toText(sample)
	_, err := value.Text(text).AsUUID()
	if back, ok := fromText(text); err != nil && ok && bytes.Equal(back, sample) {
		c.OwnText = toText
		c.ownID = fromText
	}
}

package query

import (
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"

	"github.com/granary-go/granary/internal/values/value"
)

// Cursor is a gap between two rows of an order, and a way to go from there.
//
// Its text is, in unpadded base64url: the heading's byte; four bytes that identify the table
// and the order; the cells, each packed; and the CRC-32 of all that. It is neither secret nor signed.
type Cursor struct {
	Heading Heading
	Cells   []value.Value // of the order, in a row beside the gap
}

// Heading says on which side of a cursor's row the rows are that it leads to.
type Heading uint8

// The headings.
const (
	After Heading = 1 + iota
	Before
	From // the row itself, and those after it
	UpTo // the row itself, and those before it
)

// Backward reports whether the heading leads towards the start.
func (h Heading) Backward() bool { return h == Before || h == UpTo }

// Turned returns the cursor that leads the other way from the same gap.
func (c Cursor) Turned() Cursor {
	return Cursor{map[Heading]Heading{After: UpTo, UpTo: After, Before: From, From: Before}[c.Heading], c.Cells}
}

const maxCursor = 8 << 10 // characters

func (q *Query) fingerprint() uint32 {
	text := value.Text(q.Root.Table.Table).AppendPacked(nil)
	for _, o := range q.Order {
		text = value.Text(o.name()).AppendPacked(text)
		text = value.Bool(o.Desc).AppendPacked(text)
	}
	return crc32.ChecksumIEEE(text)
}

// Encode returns the text of a cursor in q's order.
func (q *Query) Encode(c Cursor) (string, error) {
	data := binary.BigEndian.AppendUint32([]byte{byte(c.Heading)}, q.fingerprint())
	for _, v := range c.Cells {
		data = v.AppendPacked(data)
	}
	text := base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)))
	if len(text) > maxCursor {
		return "", mistake("a row's values for the order do not fit a cursor of %d characters; sort by shorter columns", maxCursor)
	}
	return text, nil
}

// Decode reads the text of a cursor in q's order.
func (q *Query) Decode(text string) (Cursor, error) {
	const headerSize, checksumSize = 5, 4
	if len(text) > maxCursor {
		return Cursor{}, mistake("the cursor is longer than the limit of %d characters", maxCursor)
	}
	data, err := base64.RawURLEncoding.Strict().DecodeString(text)
	end := len(data) - checksumSize
	if err != nil || end < headerSize || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return Cursor{}, errDamaged
	}
	heading := Heading(data[0])
	if heading < After || heading > UpTo {
		return Cursor{}, errDamaged
	}
	if binary.BigEndian.Uint32(data[1:]) != q.fingerprint() {
		return Cursor{}, mistake("the cursor is from another ordering; start again from the first page")
	}
	cells, ok := value.Unpack(nil, string(data[headerSize:end]))
	if !ok || len(cells) != len(q.Order) {
		return Cursor{}, errDamaged
	}
	return Cursor{heading, cells}, nil
}

var errDamaged = mistake("the cursor is damaged")

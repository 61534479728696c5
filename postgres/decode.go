package postgres

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

var (
	errMalformed = errors.New("the server's answer is malformed")
	errTooLate   = errors.New("the time is out of range")
)

// A cursor reads records and arrays in the binary format. After running out of
// data it is broken, and yields zeros.
type cursor struct {
	data   []byte
	broken bool
}

func (c *cursor) next(n int) []byte {
	if n < 0 || n > len(c.data) {
		c.data = nil
		c.broken = true
		return nil
	}
	head := c.data[:n]
	c.data = c.data[n:]
	return head
}

func (c *cursor) int32() int {
	b := c.next(4)
	if len(b) != 4 {
		return 0
	}
	return int(int32(binary.BigEndian.Uint32(b)))
}

// elements reads the header of an array of at most one dimension, and returns its length.
func (c *cursor) elements() int {
	dimensions := c.int32()
	c.next(8) // whether it has NULLs, and the elements' type
	if dimensions <= 0 {
		return 0
	}
	length := c.int32()
	c.next(4) // the first index
	return length
}

// fields reads the header of a record that must have n fields.
func (c *cursor) fields(n int) {
	if c.int32() != n {
		c.broken = true
	}
}

// cells reads a record's next fields into out.
func (c *cursor) cells(out []value.Value, cols []*model.Column) (err error) {
	for i := range out {
		oid := uint32(c.int32())
		size := c.int32()
		if size < 0 {
			out[i] = value.Null
			continue
		}
		data := c.next(size)
		if c.broken {
			return errMalformed
		}
		out[i], err = decodeBinary(oid, data, cols[i])
		if err != nil {
			return cols[i].Blame(err)
		}
	}
	if c.broken {
		return errMalformed
	}
	return nil
}

// decodeBare reads into out the first results of a row, which are not in a record.
func decodeBare(out []value.Value, cols []*model.Column, fields []pgconn.FieldDescription, results [][]byte) (err error) {
	if len(fields) < len(out) {
		return errMalformed
	}
	for i := range out {
		if results[i] == nil {
			out[i] = value.Null
			continue
		}
		out[i], err = decodeBinary(fields[i].DataTypeOID, results[i], cols[i])
		if err != nil {
			return cols[i].Blame(err)
		}
	}
	return nil
}

func decodeBinary(oid uint32, data []byte, col *model.Column) (value.Value, error) {
	var n int64
	switch len(data) {
	case 8:
		n = int64(binary.BigEndian.Uint64(data))
	case 4:
		n = int64(int32(binary.BigEndian.Uint32(data)))
	case 2:
		n = int64(int16(binary.BigEndian.Uint16(data)))
	case 1:
		n = int64(data[0])
	}
	switch oid {
	case pgtype.Int8OID, pgtype.Int4OID, pgtype.Int2OID:
		return value.Int(n), nil
	case pgtype.TextOID, pgtype.VarcharOID:
		if col.Stored.Class == catalog.JSON { // as scanners get it from database/sql
			return value.Bytes(string(data)), nil
		}
		return value.Text(string(data)), nil
	case pgtype.BoolOID:
		return value.Bool(n != 0), nil
	case pgtype.TimestamptzOID, pgtype.TimestampOID:
		return decodeTime(n, 1, math.MaxInt64)
	case pgtype.DateOID:
		const day = 86_400_000_000
		return decodeTime(n, day, math.MaxInt32)
	case pgtype.Float8OID:
		return value.Float(math.Float64frombits(uint64(n))), nil
	case pgtype.Float4OID:
		return value.Float32(math.Float32frombits(uint32(n))), nil
	case pgtype.ByteaOID:
		return value.Bytes(string(data)), nil
	case pgtype.UUIDOID:
		return value.UUID(data), nil
	}
	return value.Null, fault.New(fault.ErrSchema, "its type is no longer %s", col.Stored.SQL)
}

// decodeTime reads a number of steps since the epoch. The two ends of its range are the infinities.
func decodeTime(n, micros, highest int64) (value.Value, error) {
	switch {
	case n == highest:
		return value.Infinity, nil
	case n == -highest-1:
		return value.MinusInfinity, nil
	case n >= (math.MaxInt64-epoch)/micros:
		return value.Null, errTooLate
	}
	return value.Micros(n*micros + epoch), nil
}

// decodeRaw reads the result of a raw statement, which comes as text because
// its types are not known beforehand.
func decodeRaw(reader *pgconn.ResultReader, raw *backend.Raw) (err error) {
	fields := reader.FieldDescriptions()
	if raw.Row == nil {
		return nil
	}
	if raw.Columns != nil {
		names := make([]string, len(fields))
		for i, f := range fields {
			names[i] = f.Name
		}
		if err := raw.Columns(names); err != nil {
			return err
		}
	}
	row := make([]value.Value, len(fields))
	for reader.NextRow() {
		if len(reader.Values()) != len(row) {
			return errMalformed
		}
		for i, data := range reader.Values() {
			row[i], err = decodeText(fields[i].DataTypeOID, data)
			if err != nil {
				return fault.New(fault.ErrInvalid, "column %q: %w", fields[i].Name, err)
			}
		}
		if err := raw.Row(row); err != nil {
			return err
		}
	}
	return nil
}

func decodeText(oid uint32, data []byte) (value.Value, error) {
	if data == nil {
		return value.Null, nil
	}
	switch oid {
	case pgtype.Int8OID, pgtype.Int4OID, pgtype.Int2OID:
		n, err := strconv.ParseInt(string(data), 10, 64)
		return value.Int(n), err
	case pgtype.BoolOID:
		return value.Bool(string(data) == "t"), nil
	case pgtype.Float8OID, pgtype.Float4OID:
		f, err := strconv.ParseFloat(string(data), 64)
		return value.Float(f), err
	case pgtype.TimestamptzOID, pgtype.TimestampOID, pgtype.DateOID:
		return decodeTimeText(value.Text(string(data)), oid == pgtype.DateOID)
	case pgtype.BitOID, pgtype.VarbitOID:
		if n, err := strconv.ParseUint(string(data), 2, 64); err == nil {
			return value.Bits(string(data), n), nil
		}
	case moneyOID:
		return value.Money(string(data)), nil
	case pgtype.ByteaOID:
		if len(data) < 2 || data[1] != 'x' {
			return value.Null, fmt.Errorf("bytea_output must be hex: %w", errMalformed)
		}
		b, err := hex.AppendDecode(nil, data[2:])
		return value.Bytes(string(b)), err
	case pgtype.JSONOID, pgtype.JSONBOID:
		return value.Bytes(string(data)), nil
	case pgtype.BPCharOID:
		return value.Text(strings.TrimRight(string(data), " ")), nil
	}
	return value.Text(string(data)), nil
}

func decodeTimeText(text value.Value, isDate bool) (value.Value, error) {
	if infinity, ok := text.AsInfinity(); ok {
		return infinity, nil
	}
	t, err := text.AsTime()
	if isDate && t.Year() > 0 {
		return value.Day(t), err
	}
	return value.Time(t), err
}

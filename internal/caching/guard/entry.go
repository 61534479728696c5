package guard

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/granary-go/granary/internal/values/mem"
)

// An entry is stored as: its format; when it expires, in Unix milliseconds;
// the length of its tokens; the tokens; the payload; and a CRC-32C of its key and of
// all that. Anything else is a miss.
type entry struct {
	expires int64
	tokens  string
	payload string
}

// A finding is what a read has found. It decides which guards the entry has.
type finding uint8

const (
	present finding = iota
	absent          // the payload is empty, and Read.Absence guards it too
)

func (e entry) finding() finding {
	if e.payload == "" {
		return absent
	}
	return present
}

// format is also part of an entry's key, so that versions do not overwrite each other's. Those
// of format 1 were filled without a look at the ledger.
const format = 2

// The layout of a stored entry.
const (
	formatAt     = 0
	expiresAt    = 1
	tokensSizeAt = expiresAt + 8
	headerSize   = tokensSizeAt + 2
	checksumSize = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, data string) uint32 {
	sum := crc32.Checksum(mem.Bytes(key), castagnoli)
	return crc32.Update(sum, castagnoli, mem.Bytes(data))
}

func (e entry) encode(key string) string {
	data := make([]byte, headerSize, headerSize+len(e.tokens)+len(e.payload)+checksumSize)
	data[formatAt] = format
	binary.BigEndian.PutUint64(data[expiresAt:], uint64(e.expires))
	binary.BigEndian.PutUint16(data[tokensSizeAt:], uint16(len(e.tokens)))
	data = append(data, e.tokens...)
	data = append(data, e.payload...)
	text := string(data)
	sum := binary.BigEndian.AppendUint32(nil, checksum(key, text))
	return text + string(sum)
}

// decode reports whether data is a whole entry for key that has not expired.
func decode(key, data string, now time.Time) (e entry, ok bool) {
	end := len(data) - checksumSize
	if end < 0 {
		return entry{}, false
	}
	stored := binary.BigEndian.Uint32(mem.Bytes(data[end:]))
	if checksum(key, data[:end]) != stored {
		return entry{}, false
	}
	return decodeTrusted(data, now)
}

// decodeTrusted is decode for data that has never left this process.
func decodeTrusted(data string, now time.Time) (e entry, ok bool) {
	end := len(data) - checksumSize
	if end < headerSize || data[formatAt] != format {
		return entry{}, false
	}
	header := mem.Bytes(data)
	payloadAt := headerSize + int(binary.BigEndian.Uint16(header[tokensSizeAt:]))
	if payloadAt > end {
		return entry{}, false
	}
	e = entry{
		expires: int64(binary.BigEndian.Uint64(header[expiresAt:])),
		tokens:  data[headerSize:payloadAt],
		payload: data[payloadAt:end],
	}
	return e, now.UnixMilli() < e.expires
}

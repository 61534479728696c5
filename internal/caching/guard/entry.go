package guard

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/granary-go/granary/internal/values/mem"
)

// An entry is stored as: its format; its flag; when it expires, in Unix milliseconds;
// the length of its tokens; the tokens; the payload; and a CRC-32C of its key and of
// all that. Anything else is a miss.
type entry struct {
	expires int64
	tokens  string
	payload string

	// disputed says that two readers have read different payloads under these
	// tokens. That takes a writer whose mark was lost, so neither is used.
	disputed bool
}

const (
	format     = 1
	headerSize = 1 + 1 + 8 + 2
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, data string) uint32 {
	return crc32.Update(crc32.Checksum(mem.Bytes(key), castagnoli), castagnoli, mem.Bytes(data))
}

func (e entry) encode(key string) string {
	data := append(make([]byte, 0, headerSize+len(e.tokens)+len(e.payload)+4), format, 0)
	if e.disputed {
		data[1] = 1
	}
	data = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint64(data, uint64(e.expires)), uint16(len(e.tokens)))
	text := string(append(append(data, e.tokens...), e.payload...))
	return text + string(binary.BigEndian.AppendUint32(nil, checksum(key, text)))
}

// decode reports whether data is a whole entry for key that has not expired.
func decode(key, data string, now time.Time) (e entry, ok bool) {
	if end := len(data) - 4; end < 0 || checksum(key, data[:end]) != binary.BigEndian.Uint32(mem.Bytes(data[end:])) {
		return e, false
	}
	return decodeTrusted(data, now)
}

// decodeTrusted is decode for data that has never left this process.
func decodeTrusted(data string, now time.Time) (e entry, ok bool) {
	end := len(data) - 4
	if end < headerSize || data[0] != format {
		return e, false
	}
	header := mem.Bytes(data)
	split := headerSize + int(binary.BigEndian.Uint16(header[10:]))
	if split > end {
		return e, false
	}
	e = entry{int64(binary.BigEndian.Uint64(header[2:])), data[headerSize:split], data[split:end], data[1] != 0}
	return e, now.UnixMilli() < e.expires
}

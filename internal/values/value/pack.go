package value

import "encoding/binary"

// Tuple returns one Value that is equal for equal lists of the same length.
func Tuple(vs []Value) Value {
	if len(vs) == 1 {
		return vs[0]
	}
	var space [96]byte
	buf := space[:0]
	for _, v := range vs {
		buf = v.AppendPacked(buf)
	}
	return Bytes(string(buf))
}

// AppendPacked appends a self-delimiting encoding of v.
func (v Value) AppendPacked(buf []byte) []byte {
	buf = append(buf, byte(v.kind))
	if v.IsStr() || v.kind > KindDuration {
		return append(binary.AppendVarint(buf, int64(len(v.s))), v.s...)
	}
	return binary.AppendVarint(buf, v.n)
}

// Unpack appends the values that were packed one after another into data. It
// reports whether all of data was well formed.
func Unpack(out []Value, data string) (_ []Value, ok bool) {
	for data != "" {
		var v Value
		if v, data, ok = UnpackOne(data); !ok {
			return out, false
		}
		out = append(out, v)
	}
	return out, true
}

// UnpackOne returns the first value in data, and the rest.
func UnpackOne(data string) (v Value, rest string, ok bool) {
	var one [1]Value
	rest, ok = UnpackInto(one[:], data)
	return one[0], rest, ok
}

// UnpackInto fills out with the first values in data, whose memory they share, and
// returns the rest.
func UnpackInto(out []Value, data string) (rest string, ok bool) {
	at := 0
	for i := range out {
		if at+2 > len(data) {
			return "", false
		}
		kind, zigzag := Kind(data[at]), uint64(data[at+1])
		if at += 2; zigzag >= 0x80 {
			zigzag &= 0x7f
			for shift, more := 7, true; more; shift, at = shift+7, at+1 {
				if at == len(data) || shift > 63 {
					return "", false
				}
				zigzag, more = zigzag|uint64(data[at]&0x7f)<<shift, data[at] >= 0x80
			}
		}
		switch n := int64(zigzag>>1) ^ -int64(zigzag&1); {
		case kind > KindMoney:
			return "", false
		case kind == KindText || kind == KindBytes || kind > KindDuration:
			if uint64(n) > uint64(len(data)-at) {
				return "", false
			}
			out[i], at = Value{kind: kind, s: data[at : at+int(n)]}, at+int(n)
		case kind <= KindBool && uint64(n) > uint64(kind):
			return "", false
		default:
			out[i] = Value{kind: kind, n: n}
		}
	}
	return data[at:], true
}

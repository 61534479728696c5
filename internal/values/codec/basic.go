package codec

import (
	"fmt"
	"math"
	"reflect"
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// basic returns the codec of a type that is, or is named after, a basic type,
// time.Time or a run of bytes. It returns nil for any other.
func basic(t reflect.Type) *Codec {
	switch t.Kind() {
	case reflect.Bool:
		return scalar(catalog.Bool, value.Bool, value.Value.AsBool)
	case reflect.String:
		c := scalar(catalog.Text, value.Text, func(v value.Value) (string, error) { return v.AsText(), nil })
		c.Direct = value.KindText
		return c
	case reflect.Int:
		return signed[int](t)
	case reflect.Int8:
		return signed[int8](t)
	case reflect.Int16:
		return signed[int16](t)
	case reflect.Int32:
		return signed[int32](t)
	case reflect.Int64:
		if t == durationType {
			return duration()
		}
		return signed[int64](t)
	case reflect.Uint:
		return unsigned[uint](t)
	case reflect.Uint8:
		return unsigned[uint8](t)
	case reflect.Uint16:
		return unsigned[uint16](t)
	case reflect.Uint32:
		return unsigned[uint32](t)
	case reflect.Uint64:
		return unsigned[uint64](t)
	case reflect.Float32:
		return scalar(catalog.Float32, value.Float32, asFloat32)
	case reflect.Float64:
		return scalar(catalog.Float64, value.Float, value.Value.AsFloat)
	case reflect.Slice:
		return byteSlice()
	case reflect.Array:
		if t.Elem() == reflect.TypeFor[byte]() {
			return byteArray(t)
		}
	case reflect.Struct:
		if t.ConvertibleTo(timeType) || t.NumField() == 1 && t.Field(0).Anonymous && t.Field(0).Type == timeType {
			return instant(clock{zone: time.UTC})
		}
	default:
	}
	return nil
}

func scalar[T any](class catalog.Class, to func(T) value.Value, from func(value.Value) (T, error)) *Codec {
	return &Codec{
		Suits: catalog.Type{Class: class}, Flat: true,
		Get: func(p mem.Ptr) (value.Value, error) { return to(*mem.As[T](p)), nil },
		Set: func(p mem.Ptr, v value.Value) error {
			if v.IsNull() {
				return ErrNull
			}
			x, err := from(v)
			if err == nil {
				*mem.As[T](p) = x
			}
			return err
		},
	}
}

func instant(k clock) *Codec {
	c := scalar(catalog.Time, value.Time, k.load)
	c.Get = func(p mem.Ptr) (value.Value, error) { return k.store(*mem.As[time.Time](p)) }
	return c
}

func signed[T int | int8 | int16 | int32 | int64](t reflect.Type) *Codec {
	c := scalar(catalog.Int, func(n T) value.Value { return value.Int(int64(n)) }, func(v value.Value) (T, error) {
		n, err := v.AsInt()
		if err == nil && int64(T(n)) != n {
			err = fmt.Errorf("%d is out of range for %v", n, t)
		}
		return T(n), err
	})
	if c.Suits.Bits = t.Bits(); t.Bits() == 64 {
		c.Direct = value.KindInt
	}
	return c
}

func duration() *Codec {
	c := scalar(catalog.Int, func(d time.Duration) value.Value { return value.Int(int64(d)) }, value.Value.AsDuration)
	c.Suits.Bits = 64
	c.Suits.Meant = catalog.Interval
	c.Direct = value.KindInt
	return c
}

func unsigned[T uint | uint8 | uint16 | uint32 | uint64](t reflect.Type) *Codec {
	c := scalar(catalog.Int, func(n T) value.Value { return value.Uint(uint64(n)) }, func(v value.Value) (T, error) {
		n, err := v.AsUint()
		if err == nil && uint64(T(n)) != n {
			err = fmt.Errorf("%d is out of range for %v", n, t)
		}
		return T(n), err
	})
	c.Suits.Bits, c.Suits.Unsigned = t.Bits(), true
	return c
}

func asFloat32(v value.Value) (float32, error) {
	f, err := v.AsFloat()
	if err == nil && math.IsInf(float64(float32(f)), 0) && !math.IsInf(f, 0) {
		err = fmt.Errorf("%g is out of range for float32", f)
	}
	return float32(f), err
}

func byteSlice() *Codec {
	return &Codec{
		Suits: catalog.Type{Class: catalog.Bytes}, Nullable: true, Empty: value.Bytes(""),
		Get: func(p mem.Ptr) (value.Value, error) {
			if b := *mem.As[[]byte](p); b != nil {
				return value.Bytes(string(b)), nil
			}
			return value.Null, nil
		},
		Set: func(p mem.Ptr, v value.Value) error {
			if *mem.As[[]byte](p) = nil; !v.IsNull() {
				*mem.As[[]byte](p) = []byte(v.AsText())
			}
			return nil
		},
	}
}

func byteArray(t reflect.Type) *Codec {
	return &Codec{
		Suits: catalog.Type{Class: catalog.Bytes, Length: t.Len()}, Flat: true,
		Get: func(p mem.Ptr) (value.Value, error) { return value.Bytes(string(p.Value(t).Bytes())), nil },
		Set: func(p mem.Ptr, v value.Value) error {
			if v.IsNull() {
				return ErrNull
			}
			b := []byte(v.Str())
			if uuid, err := v.AsUUID(); err == nil && t.Len() == len(uuid) {
				b = uuid
			}
			if len(b) != t.Len() {
				return fmt.Errorf("%d bytes do not fit %v", len(b), t)
			}
			copy(p.Value(t).Bytes(), b)
			return nil
		},
	}
}

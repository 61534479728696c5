package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/values/mem"
)

// Decode replaces the value at p with what text says. A key with no field is
// passed over, and a field with no key is zero, as is one whose value is null.
func (s *Shape) Decode(p mem.Ptr, text string) error {
	if !json.Valid(mem.Bytes(text)) {
		return errors.New("the text is not valid JSON")
	}
	if !utf8.ValidString(text) {
		return errors.New("the JSON is not valid UTF-8")
	}
	v := p.Value(s.typ)
	v.SetZero()
	return (&reader{text}).read(s, v)
}

// A reader goes through text that is known to be valid.
type reader struct{ rest string }

// peek returns the first character of the next value, or of a container's end.
func (r *reader) peek() byte {
	for strings.IndexByte(" \t\r\n,:", r.rest[0]) >= 0 {
		r.rest = r.rest[1:]
	}
	return r.rest[0]
}

// raw returns the next value as it is written.
func (r *reader) raw() string {
	r.peek()
	end, depth := 0, 0
	for ; end < len(r.rest); end++ {
		c := r.rest[end]
		if depth == 0 && end > 0 && strings.IndexByte(" \t\r\n,:]}", c) >= 0 {
			break
		}
		switch c {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '"':
			for end++; r.rest[end] != '"'; end++ {
				if r.rest[end] == '\\' {
					end++
				}
			}
		}
	}
	text := r.rest[:end]
	r.rest = r.rest[end:]
	return text
}

// each calls item for each element or member of the container that opens with open.
func (r *reader) each(open byte, s *Shape, item func(i int) error) error {
	if r.peek() != open {
		return fmt.Errorf("%.20s does not fit a %v", r.raw(), s.typ)
	}
	r.rest = r.rest[1:]
	for i := 0; r.peek() != ']' && r.peek() != '}'; i++ {
		if err := item(i); err != nil {
			return err
		}
	}
	r.rest = r.rest[1:]
	return nil
}

func (r *reader) read(s *Shape, v reflect.Value) error {
	switch kind := v.Kind(); {
	case s.opaque:
	case r.peek() == 'n':
		r.raw()
		return nil
	case kind == reflect.Struct:
		return r.each('{', s, func(i int) error { return r.readField(s, v, i) })
	case s.variants != nil:
		return r.readUnion(s, v)
	case s.elem == nil:
	case kind == reflect.Pointer:
		v.Set(reflect.New(s.typ.Elem()))
		return r.read(s.elem, v.Elem())
	case kind == reflect.Map:
		return r.readMap(s, v)
	default:
		return r.readList(s, v)
	}

	text := r.raw()
	if !s.opaque && v.CanInt() {
		if n, err := strconv.ParseInt(text, 10, s.typ.Bits()); err == nil {
			v.SetInt(n)
			return nil
		}
	} else if !s.opaque && v.Kind() == reflect.String && text[0] == '"' && isPlain(text[1:len(text)-1]) {
		v.SetString(strings.Clone(text[1 : len(text)-1]))
		return nil
	}
	if v.Kind() == reflect.Interface {
		return readDynamic(text, v)
	}
	err := json.Unmarshal([]byte(text), v.Addr().Interface())
	if err != nil && readAsSQLWrites(text, v) {
		return nil
	}
	return err
}

func (r *reader) readList(s *Shape, v reflect.Value) error {
	if v.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(s.typ, 0, 0))
	}
	return r.each('[', s, func(i int) error {
		if v.Kind() == reflect.Slice {
			v.Grow(1)
			v.SetLen(i + 1)
		} else if i == v.Len() {
			return fmt.Errorf("more than %d elements do not fit a %v", i, s.typ)
		}
		if err := r.read(s.elem, v.Index(i)); err != nil {
			return at(strconv.Itoa(i), err)
		}
		return nil
	})
}

// name reads the name of a member.
func (r *reader) name() string {
	key := r.raw()
	name := key[1 : len(key)-1]
	if !isPlain(name) {
		_ = json.Unmarshal([]byte(key), &name) // it is a valid string
	}
	return name
}

func (r *reader) readField(s *Shape, v reflect.Value, i int) error {
	name := r.name()
	if i >= len(s.fields) || s.fields[i].name != name {
		i = slices.IndexFunc(s.fields, func(f field) bool { return f.name == name })
	}
	if i < 0 {
		i = slices.IndexFunc(s.fields, func(f field) bool { return strings.EqualFold(f.name, name) })
	}
	if i < 0 {
		r.raw()
		return nil
	}
	for _, index := range s.fields[i].path {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = open(reflect.Indirect(v).Field(index))
	}
	if err := r.read(s.fields[i].shape, v); err != nil {
		return at(name, err)
	}
	return nil
}

func (r *reader) readMap(s *Shape, v reflect.Value) error {
	encoded := reflect.New(reflect.MapOf(keyWithin(s.typ.Key()), rawType))
	if err := json.Unmarshal([]byte(r.raw()), encoded.Interface()); err != nil {
		return err
	}
	v.Set(reflect.MakeMap(s.typ))
	for key, text := range encoded.Elem().Seq2() {
		elem := reflect.New(s.typ.Elem()).Elem()
		if err := (&reader{string(text.Bytes())}).read(s.elem, elem); err != nil {
			return at(fmt.Sprint(key), err)
		}
		v.SetMapIndex(retyped(key, s.typ.Key()), elem)
	}
	return nil
}

package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/values/mem"
)

// maxDepth stops at a cycle. An engine's JSON type may take fewer levels.
const maxDepth = 1000

var errDeep = fmt.Errorf("the value has a cycle, or is nested deeper than %d levels", maxDepth)

// A pathError says in which field of a document something went wrong.
type pathError struct {
	path string
	err  error
}

func (e *pathError) Error() string { return "at " + e.path + ": " + e.err.Error() }
func (e *pathError) Unwrap() error { return e.err }

func at(step string, err error) error {
	if inner, ok := errors.AsType[*pathError](err); ok {
		inner.path = step + "." + inner.path
		return inner
	}
	if errors.Is(err, errDeep) {
		return err
	}
	return &pathError{step, err}
}

// open returns v, which is addressable, as if it were exported.
func open(v reflect.Value) reflect.Value { return mem.Target(v.Addr()).Value(v.Type()) }

// Encode returns the value at p as JSON. Equal values give equal text.
func (s *Shape) Encode(p mem.Ptr) (string, error) {
	text, err := s.append(nil, p.Value(s.typ), 0)
	return string(text), err
}

func (s *Shape) append(out []byte, v reflect.Value, depth int) (_ []byte, err error) {
	switch kind := v.Kind(); {
	case depth > maxDepth:
		return nil, errDeep
	case s.opaque:
	case v.CanInt():
		return strconv.AppendInt(out, v.Int(), 10), nil
	case kind == reflect.String && isPlain(v.String()):
		return append(append(append(out, '"'), v.String()...), '"'), nil
	case kind == reflect.String && !utf8.ValidString(v.String()):
		return nil, errors.New("the string is not valid UTF-8")
	case kind == reflect.Struct:
		return s.appendMembers(append(out, '{'), v, depth)
	case s.variants != nil:
		return s.appendUnion(out, v, depth)
	case s.elem == nil:
	case kind != reflect.Array && v.IsNil():
		return append(out, "null"...), nil
	case kind == reflect.Pointer:
		return s.elem.append(out, v.Elem(), depth+1)
	case kind == reflect.Map:
		return s.appendMap(out, v, depth)
	default:
		out = append(out, '[')
		for i := range v.Len() {
			if out, err = s.elem.append(comma(out), v.Index(i), depth+1); err != nil {
				return nil, at(strconv.Itoa(i), err)
			}
		}
		return append(out, ']'), nil
	}
	text, err := json.Marshal(v.Addr().Interface())
	if err == nil && garbles(text, v) {
		err = errors.New("the value has text that is not valid UTF-8")
	}
	return append(out, text...), err
}

// garbles reports whether the JSON of v has bytes that are not UTF-8, or a replacement for some.
func garbles(text []byte, v reflect.Value) bool {
	replaces := bytes.Contains(text, []byte(`\ufffd`)) || bytes.ContainsRune(text, utf8.RuneError)
	return !utf8.Valid(text) || replaces && hasInvalidString(v, 0)
}

func hasInvalidString(v reflect.Value, depth int) bool {
	var parts []reflect.Value
	switch v.Kind() {
	case reflect.String:
		return !utf8.ValidString(v.String())
	case reflect.Interface, reflect.Pointer:
		parts = append(parts, v.Elem())
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, elem := range v.Seq2() {
			parts = append(parts, key, elem)
		}
	case reflect.Struct:
		for f, own := range v.Fields() {
			if f.IsExported() && f.Tag.Get("json") != "-" {
				parts = append(parts, own)
			}
		}
	default:
	}
	return depth < maxDepth && slices.ContainsFunc(parts, func(part reflect.Value) bool { return hasInvalidString(part, depth+1) })
}

func comma(out []byte) []byte {
	if last := out[len(out)-1]; last == '[' || last == '{' {
		return out
	}
	return append(out, ',')
}

// isPlain reports whether JSON writes s as it is.
func isPlain(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			return false
		}
	}
	return true
}

// appendMembers appends the fields of a struct to an object that is open, and closes that.
func (s *Shape) appendMembers(out []byte, v reflect.Value, depth int) ([]byte, error) {
	for _, f := range s.fields {
		own, err := v.FieldByIndexErr(f.path)
		if err != nil { // it is behind an embedded pointer that is nil
			continue
		}
		if own = open(own); f.omitZero && own.IsZero() || f.omitEmpty && isEmpty(own) {
			continue
		}
		if out, err = f.shape.append(append(comma(out), f.key...), own, depth+1); err != nil {
			return nil, at(f.name, err)
		}
	}
	return append(out, '}'), nil
}

func isEmpty(v reflect.Value) bool {
	if kind := v.Kind(); kind == reflect.Slice || kind == reflect.Map || kind == reflect.Array {
		return v.Len() == 0
	}
	return v.Kind() != reflect.Struct && v.IsZero()
}

// appendMap leaves the keys, and their order, to encoding/json.
func (s *Shape) appendMap(out []byte, v reflect.Value, depth int) ([]byte, error) {
	encoded, elem := reflect.MakeMap(reflect.MapOf(keyWithin(s.typ.Key()), rawType)), reflect.New(s.typ.Elem()).Elem()
	for key, value := range v.Seq2() {
		key = retyped(key, encoded.Type().Key())
		elem.Set(value)
		text, err := s.elem.append(nil, elem, depth+1)
		if err == nil && key.Kind() == reflect.String && !utf8.ValidString(key.String()) {
			err = errors.New("the key is not valid UTF-8")
		}
		if err != nil {
			return nil, at(fmt.Sprint(key), err)
		}
		encoded.SetMapIndex(key, reflect.ValueOf(json.RawMessage(text)))
	}
	text, err := json.Marshal(encoded.Interface())
	return append(out, text...), err
}

var rawType = reflect.TypeFor[json.RawMessage]()

package codec

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/document"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// JSON returns a codec that stores t as encoding/json would, but with its
// unexported fields too. A nil pointer, slice or map is NULL.
func JSON(t reflect.Type, unions document.Unions) (*Codec, error) {
	return jsonCodec(t, document.Rules{Tag: "json", Unions: unions})
}

// Document returns a codec that stores a whole struct, but for the fields at skip.
func Document(t reflect.Type, skip []string, unions document.Unions) (*Codec, error) {
	c, err := jsonCodec(t, document.Rules{Tag: "db", Skip: skip, Unions: unions})
	if err != nil {
		return nil, err
	}
	set := c.Set
	c.Set = func(p mem.Ptr, v value.Value) error {
		if !strings.HasPrefix(strings.TrimSpace(v.Str()), "{") {
			return errors.New("the document is not a JSON object")
		}
		return set(p, v)
	}
	return c, nil
}

func jsonCodec(t reflect.Type, rules document.Rules) (*Codec, error) {
	rules.Refuse = func(t reflect.Type) error {
		if kind := LazyKind(t); kind != "" && kind != "Ref" {
			return fmt.Errorf("a %v cannot be lazy within JSON", t)
		}
		return nil
	}
	shape, err := document.Of(t, rules)
	if err != nil {
		return nil, err
	}
	nilable := slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, t.Kind())
	return &Codec{
		Shape: shape, HasKinds: len(rules.Unions) > 0, Type: t, Suits: catalog.Type{Class: catalog.JSON}, Nullable: nilable, Empty: value.Text("null"),
		Get: func(p mem.Ptr) (value.Value, error) {
			if nilable && p.Value(t).IsNil() {
				return value.Null, nil
			}
			text, err := shape.Encode(p)
			return value.Text(text), err
		},
		Set: func(p mem.Ptr, v value.Value) error {
			if v.IsNull() && !nilable {
				return ErrNull
			} else if v.IsNull() {
				v = value.Text("null")
			}
			return shape.Decode(p, v.AsText())
		},
	}, nil
}

// MarshalJSON returns x as a JSON codec would store it.
func MarshalJSON(x any) (json.RawMessage, error) {
	c, err := jsonCodec(reflect.TypeOf(x), document.Rules{Tag: "json", WriteOnly: true})
	if err != nil {
		return nil, err
	}
	v, err := c.Encode(x)
	return json.RawMessage(cmp.Or(v.Str(), "null")), err
}

// SameJSON reports whether two documents differ only in spacing and key order.
func SameJSON(a, b string) bool {
	var docs [2]any
	for i, text := range []string{a, b} {
		dec := json.NewDecoder(strings.NewReader(text))
		if dec.UseNumber(); dec.Decode(&docs[i]) != nil {
			return false
		}
	}
	return reflect.DeepEqual(docs[0], docs[1])
}

package document

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Unions has the interface types that can be read back.
type Unions map[reflect.Type]Union

// A Union is an interface whose values are written as objects, with their kind in the first member.
type Union struct {
	Member string
	Cases  []Case
}

// A Case is a struct, or a pointer to one, that an interface can hold.
type Case struct {
	Kind string
	Type reflect.Type
	Skip []string // paths of its fields
}

// ownMember holds a case that marshals itself.
const ownMember = "value"

type variant struct {
	kind  string
	typ   reflect.Type
	head  string // the object, up to and with its kind
	shape *Shape // of its struct
}

func (b builder) union(s *Shape, u Union) error {
	s.member = u.Member
	for _, c := range u.Cases {
		t := c.Type
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		own := &Shape{typ: t}
		if marshalsItself(t) {
			own.fields = []field{{name: ownMember, key: `"` + ownMember + `":`, shape: &Shape{typ: t, opaque: true}}}
		} else if err := b.fields(own, t, nil, c.Skip); err != nil {
			return fmt.Errorf("case %q: %w", c.Kind, err)
		}
		if slices.ContainsFunc(own.fields, func(f field) bool { return f.name == u.Member }) {
			return fmt.Errorf("case %q: a field is called %q, as the kind is; rename one", c.Kind, u.Member)
		}
		head, _ := json.Marshal(map[string]string{u.Member: c.Kind})
		s.variants = append(s.variants, variant{c.Kind, c.Type, strings.TrimSuffix(string(head), "}"), own})
	}
	return nil
}

// variantOf returns the variant for what an interface holds, or nil.
func (s *Shape) variantOf(held reflect.Value) *variant {
	for i := range s.variants {
		if s.variants[i].typ == held.Type() {
			return &s.variants[i]
		}
	}
	return nil
}

// structIn returns the struct that an interface holds, or a copy that can be addressed.
func structIn(held reflect.Value) reflect.Value {
	if held.Kind() == reflect.Pointer {
		return held.Elem()
	}
	own := reflect.New(held.Type()).Elem()
	own.Set(held)
	return own
}

func (s *Shape) appendUnion(out []byte, v reflect.Value, depth int) ([]byte, error) {
	if v.IsNil() {
		return append(out, "null"...), nil
	}
	held := v.Elem()
	c := s.variantOf(held)
	if c == nil {
		return nil, fmt.Errorf("it holds a %v, which has no mapping.Case", held.Type())
	}
	if held.Kind() == reflect.Pointer && held.IsNil() {
		return nil, fmt.Errorf("it holds a nil %v", held.Type())
	}
	return c.shape.appendMembers(append(out, c.head...), structIn(held), depth+1)
}

func (r *reader) readUnion(s *Shape, v reflect.Value) error {
	kind, err := (&reader{r.rest}).kind(s)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(s.variants, func(c variant) bool { return c.kind == kind })
	if at < 0 {
		return fmt.Errorf("the kind %.40q has no mapping.Case", kind)
	}
	c := &s.variants[at]
	made := reflect.New(c.shape.typ)
	err = r.each('{', s, func(i int) error {
		if (&reader{r.rest}).name() != s.member {
			return r.readField(c.shape, made.Elem(), i)
		}
		r.raw()
		r.raw()
		return nil
	})
	if c.typ.Kind() != reflect.Pointer {
		made = made.Elem()
	}
	v.Set(made.Convert(c.typ))
	return err
}

// kind reads ahead to the kind of an object. A database may have put its members in any order.
func (r *reader) kind(s *Shape) (kind string, err error) {
	if r.peek() != '{' {
		return "", fmt.Errorf("%.20s does not fit a %v", r.raw(), s.typ)
	}
	r.rest = r.rest[1:]
	for r.peek() != '}' {
		name, text := r.name(), r.raw()
		if name == s.member {
			err = json.Unmarshal([]byte(text), &kind)
			return kind, err
		}
	}
	return "", fmt.Errorf("the object has no member %q, for its kind", s.member)
}

func (s *Shape) walkUnion(v reflect.Value, visit func(reflect.Value) bool) {
	if v.IsNil() {
		return
	}
	held := v.Elem()
	c := s.variantOf(held)
	if c == nil || held.Kind() == reflect.Pointer && (held.IsNil() || !visit(held)) {
		return
	}
	c.shape.walk(reflect.Indirect(held), visit)
}

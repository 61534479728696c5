package document

import (
	"encoding/json"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/values/mem"
)

// Sample has only exported fields, so that encoding/json can be the judge.
type Sample struct {
	*Base
	Name  string `json:"name,omitempty"`
	Small int8
	Ratio float64
	Data  []byte
	Pair  [2]bool
	At    *time.Time
	Hosts map[netip.Addr][]Sample
	Any   any
	Next  *Sample `json:",omitzero"`
}

type Base struct{ ID uint }

func FuzzAgainstEncodingJSON(f *testing.F) {
	shape, err := Of(reflect.TypeFor[Sample](), Rules{Tag: "json"})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(` {"ID": 1, "NAME": "a\"]é", "Data": "AAE=", "Pair": [true], "other": [{"x": "}"}], "At": "2020-01-01T00:00:00Z",
		"Hosts": {"::1": [{"Ratio": 1e3}, null]}, "Any": {"k": [1]}, "Next": {"Small": -128}} `)
	f.Fuzz(func(t *testing.T, text string) {
		var got, want, again Sample
		if shape.Decode(mem.Of(&got), text) != nil {
			return
		}
		encoded, err := shape.Encode(mem.Of(&got))
		if err != nil {
			return
		}
		if err := json.Unmarshal([]byte(encoded), &want); err != nil || shape.Decode(mem.Of(&again), encoded) != nil || !reflect.DeepEqual(again, want) {
			t.Fatalf("%s is read as\n%+v, and by encoding/json as\n%+v, %v", encoded, again, want, err)
		}
	})
}

type node struct {
	label string `json:"-"`
	old   int    `db:"age"`
	kids  []*node
}

func TestADocumentHasUnexportedFieldsToAnyDepth(t *testing.T) {
	shape, err := Of(reflect.TypeFor[node](), Rules{Tag: "db", Skip: []string{"old"}})
	if err != nil {
		t.Fatal(err)
	}
	root := node{"a", 1, []*node{{"b", 2, nil}}}
	text, err := shape.Encode(mem.Of(&root))
	if want := `{"label":"a","kids":[{"label":"b","age":2,"kids":null}]}`; text != want || err != nil {
		t.Errorf("got %s, %v", text, err)
	}
	if err := shape.Decode(mem.Of(&root), `{"kids": [{"age": "two"}]}`); err == nil || !strings.Contains(err.Error(), "at kids.0.age:") {
		t.Errorf("got the error %v", err)
	}
	root.kids = []*node{&root}
	if _, err := shape.Encode(mem.Of(&root)); err == nil || !strings.Contains(err.Error(), "cycle") {
		t.Errorf("got the error %v", err)
	}
}

package assemble

import (
	"reflect"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

type order struct {
	ID    int
	At    *time.Time
	Lines []line
}

type line struct {
	ID    int8
	Notes map[string]float32
}

// FuzzReplay checks that any payload is survived, and leaves nothing behind in the
// assembler that the next one gets.
func FuzzReplay(f *testing.F) {
	m, err := model.Compile(reflect.TypeFor[order](), reflect.TypeFor[int](), &model.Declaration{Table: "order", Children: []*model.Declaration{
		{Form: model.Children, Field: "Lines", Table: "line", Position: "place", Children: []*model.Declaration{{Form: model.Children, Field: "Notes", Table: "note"}}},
	}}, model.Site{})
	if err != nil {
		f.Fatal(err)
	}
	var seed []byte
	for _, v := range []value.Value{
		value.Int(7), value.Micros(1e15),
		value.Int(1), value.Int(0), value.Int(1),
		value.Int(1), value.Float(0.5), value.Text("half"),
	} {
		seed = v.AppendPacked(seed)
	}
	f.Add(string(seed))
	replay := func(payload string) (orders []order, err error) {
		a := New(m.Whole, Options{Snapshots: true})
		err = a.Replay(payload)
		for _, built := range a.Close() {
			orders = append(orders, *mem.As[order](built.Root))
		}
		return orders, err
	}
	f.Fuzz(func(t *testing.T, payload string) {
		_, _ = replay(payload)
		if orders, err := replay(string(seed)); err != nil || len(orders) != 1 || orders[0].Lines[0].Notes["half"] != 0.5 {
			t.Fatalf("got %+v, %v", orders, err)
		}
	})
}

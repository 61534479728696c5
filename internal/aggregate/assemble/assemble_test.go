package assemble

import (
	"errors"
	"reflect"
	"testing"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/value"
)

func TestARowThatFindsNoOwnerIsAnError(t *testing.T) {
	m, err := model.Compile(reflect.TypeFor[order](), reflect.TypeFor[int](), &model.Declaration{Table: "order", Children: []*model.Declaration{
		{Form: model.Children, Field: "Lines", Table: "line", Children: []*model.Declaration{{Form: model.Children, Field: "Notes", Table: "note"}}},
	}}, model.Site{})
	if err != nil {
		t.Fatal(err)
	}
	for line, isOrphan := range map[value.Value]bool{value.Int(1): false, value.Bytes("1"): true} {
		a := New(m.Whole, Options{})
		copy(a.Add(m.Entities[0]), []value.Value{value.Int(7), value.Null})
		copy(a.Add(m.Entities[1]), []value.Value{value.Int(7), value.Int(1)})
		copy(a.Add(m.Entities[2]), []value.Value{value.Int(7), line, value.Float(0.5), value.Text("half")})
		err := a.Flush()
		a.Close()
		if errors.Is(err, fault.ErrInvalid) != isOrphan {
			t.Errorf("a note of the line %v gives %v", line, err)
		}
	}
}

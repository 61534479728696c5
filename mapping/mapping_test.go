package mapping_test

import (
	"strings"
	"sync"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	m "github.com/granary-go/granary/mapping"
)

type (
	order struct {
		ID    int64
		Note  string
		Lines []line
	}
	line struct {
		ID  int64
		Qty int
	}
	holder[F any] struct {
		ID    int64
		Field F
	}
	keyless struct{ Lines []line }
	node    struct {
		ID          int64
		Left, Right *node
	}
)

func compile[T any, ID comparable](opts ...m.Option) func(*granary.DB) error {
	return func(db *granary.DB) error {
		_, err := granary.NewRepository(db, m.Of[T, ID]("root", opts...))
		return err
	}
}

func TestAMistakeNamesTheTypeTheFieldAndTheRemedy(t *testing.T) {
	db := dbtest.New(t, dbtest.SQLite).DB
	lines := m.Children("Lines", "line")
	toText := func(int) (string, error) { return "", nil }
	toInt := func(string) (int, error) { return 0, nil }
	for _, c := range []struct {
		compile func(*granary.DB) error
		want    string // phrases, separated by |
	}{
		{compile[order, int64](), "order.Lines|mapping.Children"},
		{compile[*order, int64](), "not a struct"},
		{compile[order, int](lines), "order.ID|int64|use mapping.Of"},
		{compile[keyless, int](lines), "keyless|mapping.Key"},
		{compile[order, int64](lines, m.Key("ID", "Note")), "2 fields|struct"},
		{compile[order, int64](lines, m.Key("Lines")), "order.Lines|stored in columns"},
		{compile[order, int64](lines, m.Version("Note")), "order.Note|integer"},
		{compile[order, int64](lines, m.Version("Revision")), "order.Revision|no such field|ID, Note, Lines"},
		{compile[order, int64](lines, m.Column("Note", "id")), `order.Note|"id"|mapping.Column`},
		{compile[order, int64](lines, m.Column("Note", "")), "mapping.Column|empty"},
		{compile[order, int64](lines, m.JSON("Lines")), "order.Lines|two ways"},
		{compile[order, int64](lines, lines), "order.Lines|twice"},
		{compile[order, int64](lines, m.Embed("Note", "")), "order.Note|struct"},
		{compile[order, int64](lines, m.Position("place")), "order|describe a child"},
		{compile[order, int64](lines, m.Convert("Note", toText, toInt)), "order.Note|string|int"},
		{compile[order, int64](lines, m.Tenant("Lines")), "order.Lines|integer, a string or a UUID"},
		{compile[order, int64](lines, m.Tenant("ID")), "order.ID|whole key"},
		{compile[order, string](lines, m.Tenant("Note"), m.Key("Note", "ID")), "order.ID|without its tenant|use mapping.Of"},
		{compile[order, int64](lines, m.Tenant("Note"), m.ReadOnly("Note")), "order.Note|Tenant|ReadOnly"},
		{compile[order, int64](lines, m.SoftDelete("note")), "order.Note|bool or a time"},
		{compile[order, int64](lines, m.CreatedAt("note")), "order.Note|Unix seconds"},
		{compile[order, int64](lines, m.UpdatedAt("id")), "order.ID|key|UpdatedAt"},
		{compile[order, int64](lines, m.CreatedAt("at"), m.UpdatedAt("at")), `"at"|CreatedAt`},
		{compile[order, int64](m.Children("Lines", "line", m.Tenant("Qty"))), "line.Qty|only the root"},
		{compile[order, int64](m.Children("Lines", "line", m.Key(), m.SoftDelete("gone"))), "line|without a key"},
		{compile[order, int64](m.Overwrite(), m.Children("Lines", "line", m.SoftDelete("gone"))), "line|Overwrite|SoftDelete"},
		{compile[order, int64](m.Child("Lines", "line")), "order.Lines|use mapping.Children"},
		{compile[order, int64](m.Links("Lines", "link", "a", "b")), "order.Lines|ids"},
		{compile[order, int64](m.Children("Lines", "")), "line|not a table"},
		{compile[order, int64](m.Children("Lines", "line", m.Version("Qty"))), "line.Qty|only the root"},
		{compile[order, int64](m.Children("Lines", "line", m.Parent("a", "b"))), "line|2 columns"},
		{compile[holder[chan int], int64](), ".Field|chan int|mapping.Ignore"},
		{compile[holder[any], int64](), ".Field|mapping.Convert"},
		{compile[holder[sync.Mutex], int64](), ".Field|mapping.Ignore"},
		{compile[holder[func()], int64](m.JSON("Field")), ".Field|JSON cannot hold"},
		{compile[order, int64](lines, m.Overwrite()), "order|Overwrite|mapping.Version"},
		{compile[order, int64](lines, m.Document("doc")), "order.Lines|holds its children"},
		{compile[order, int64](m.Document("doc"), m.JSON("Lines")), "order.Lines|within a Document"},
		{compile[order, int64](m.Document("doc", "Nope")), "order.Nope|no such field"},
		{compile[holder[chan int], int64](m.Document("doc")), "field Field|chan int"},
		{compile[holder[[]keyless], int64](m.Children("Field", "k", lines)), "keyless.Lines|without a key"},
		{compile[holder[map[int64]line], int64](m.Children("Field", "line", m.Generated())), "line.ID|mapping.MapKey"},
		{compile[holder[struct{ A, B []line }], int64](m.Embed("Field", ""), m.Children("Field.A", "line"), m.Children("Field.B", "line")), "Field.A|Field.B|share rows"},
		{compile[node, int64](m.Child("Left", "root", m.Parent("l")), m.Child("Right", "root", m.Parent("r"))), "node.Right|one field"},
		{compile[node, int64](m.Embed("Left", "l_"), m.Ignore("Right")), "node.Left|contains itself"},
		{func(db *granary.DB) error {
			_, err := granary.NewRepository(db, m.Aggregate[order, int64]{})
			return err
		}, "mapping.Of"},
	} {
		err := c.compile(db)
		for phrase := range strings.SplitSeq(c.want, "|") {
			if err == nil || !strings.Contains(err.Error(), phrase) {
				t.Errorf("got the error %v, want one with %q", err, phrase)
			}
		}
	}
}

func TestNamingRules(t *testing.T) {
	for field, want := range map[string]string{
		"CustomerID": "customer_id CustomerId", "id": "id Id", "HTTPServer": "http_server HttpServer", "trackIDs": "track_ids TrackIds",
		"Line2": "line2 Line2", "SHA256Sum": "sha256_sum Sha256Sum", "already_snake": "already_snake AlreadySnake", "ÉtatCivil": "état_civil ÉtatCivil",
	} {
		pascal := m.PascalCase(field)
		first, size := utf8.DecodeRuneInString(pascal)
		if camel := m.CamelCase(field); camel != string(unicode.ToLower(first))+pascal[size:] {
			t.Errorf("%s: got %s", field, camel)
		}
		if got := m.SnakeCase(field) + " " + pascal; got != want {
			t.Errorf("%s: got %s, want %s", field, got, want)
		}
	}
}

package migration

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/schemas/schema"
)

var (
	today  = time.Date(2030, 5, 6, 7, 8, 9, 0, time.UTC)
	colour = schema.Step{Do: "ALTER TABLE box ADD COLUMN colour text", Table: "box", Name: "colour", Undo: []string{"ALTER TABLE box DROP COLUMN colour"}}
	paint  = []Change{{Steps: []schema.Step{colour}}}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func directoryOf(t *testing.T, tool Tool, files ...file) *Directory {
	t.Helper()
	path := t.TempDir()
	for _, f := range files {
		must(t, create(filepath.Join(path, f.name), f.text))
	}
	d, err := Read(path, tool)
	must(t, err)
	return d
}

func TestNumberingGoesOn(t *testing.T) {
	for last, want := range map[string]string{
		"README.md":            "00001_b.sql",
		"009_a.sql":            "010_b.sql",
		"9_a.go":               "10_b.sql",
		"0000000007_a.sql":     "0000000008_b.sql",
		"20240102030405_a.sql": "20300506070809_b.sql",
		"20301231235959_a.sql": "20310101000000_b.sql",
		"202401020304_a.sql":   "203005060708_b.sql",
		"1700000000_a.sql":     "1904281689_b.sql",
	} {
		paths, err := directoryOf(t, Goose{}, file{name: last}).Write("b", paint, today)
		must(t, err)
		if got := filepath.Base(paths[0]); got != want {
			t.Errorf("after %s comes %s, want %s", last, got, want)
		}
	}
}

func TestAFileThatArrivesMeanwhileIsLeftAlone(t *testing.T) {
	for _, name := range []string{"000001_b.up.sql", "000001_b.down.sql", "000001_other.up.sql"} {
		d := directoryOf(t, Migrate{})
		must(t, create(filepath.Join(d.path, name), "theirs"))
		if _, err := d.Write("b", paint, today); err == nil {
			t.Errorf("a migration was written beside %s", name)
		}
		left, err := os.ReadDir(d.path)
		must(t, err)
		text, err := os.ReadFile(filepath.Join(d.path, name))
		must(t, err)
		if len(left) != 1 || string(text) != "theirs" {
			t.Errorf("%s has %q, among %v", name, text, left)
		}
	}
}

func TestWhatWasDroppedCanBeAddedAgain(t *testing.T) {
	added := Goose{}.files("1_a", paint)[0]
	for later, removes := range map[string]bool{
		"alter table box drop colour;":                true,
		"DROP TABLE box;":                             true,
		"ALTER TABLE box DROP colours;":               false,
		"-- DROP colour\n":                            false,
		"-- +goose Down\nALTER TABLE box DROP colour": false,
	} {
		err := directoryOf(t, Goose{}, added, file{"2_b.sql", later}).checkNotRepeated([]schema.Step{colour})
		if (err == nil) != removes {
			t.Errorf("after %q: %v", later, err)
		}
	}
}

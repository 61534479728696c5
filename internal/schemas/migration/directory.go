package migration

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Directory is the migrations that a directory had when it was read.
type Directory struct {
	path    string
	tool    Tool
	entries []entry // by version
}

type entry struct {
	name    string
	number  string // as it is written
	version uint64
}

var (
	numbered  = regexp.MustCompile(`^(\d+)_.*\.(sql|go)$`)
	plainName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,99}$`)
)

// CheckName fails unless every tool and every file system takes a name for that of a migration.
func CheckName(name string) error {
	if !plainName.MatchString(name) {
		return fmt.Errorf("the name %q must be 1 to 100 ASCII letters, digits, _ and -, and start with a letter or a digit", name)
	}
	return nil
}

// Read lists a directory, which need not exist.
func Read(path string, tool Tool) (*Directory, error) {
	if path == "" {
		return nil, errors.New(`the directory has no name; use "." for the current one`)
	}
	found, err := os.ReadDir(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	d := &Directory{path: path, tool: tool}
	for _, f := range found {
		match := numbered.FindStringSubmatch(f.Name())
		if match == nil || f.IsDir() || strings.HasSuffix(f.Name(), "_test.go") {
			continue
		}
		if !tool.owns(f.Name()) {
			return nil, fmt.Errorf("%s is in the format of another tool", filepath.Join(path, f.Name()))
		}
		version, err := strconv.ParseUint(match[1], 10, versionBits)
		if err != nil {
			return nil, fmt.Errorf("the number of %s: %w", filepath.Join(path, f.Name()), err)
		}
		d.entries = append(d.entries, entry{f.Name(), match[1], version})
	}
	slices.SortStableFunc(d.entries, func(a, b entry) int { return cmp.Compare(a.version, b.version) })
	return d, nil
}

// versionBits is the width of the versions that the tools' tables keep.
const versionBits = 63

// Write adds a migration, and returns the paths of its files. If it fails, it leaves none.
func (d *Directory) Write(name string, changes []Change, now time.Time) ([]string, error) {
	for _, step := range stepsOf(changes) {
		if err := d.tool.check(step.Do); err != nil {
			return nil, err
		}
	}
	number := d.tool.first()
	if len(d.entries) > 0 {
		number = d.entries[len(d.entries)-1].next(now)
	}
	if err := os.MkdirAll(d.path, 0o777); err != nil {
		return nil, err
	}
	var paths []string
	files := d.tool.files(number+"_"+name, changes)
	for _, f := range slices.Backward(files) { // no tool sees an Up before its Down is there
		path := filepath.Join(d.path, f.name)
		if err := create(path, f.text); err != nil {
			return nil, errors.Join(err, remove(paths...))
		}
		paths = slices.Insert(paths, 0, path)
	}
	if err := d.checkAlone(len(files)); err != nil {
		return nil, errors.Join(err, remove(paths...))
	}
	return paths, nil
}

// checkAlone fails if the directory has gained more files than were written, whose numbers could clash.
func (d *Directory) checkAlone(written int) error {
	now, err := Read(d.path, d.tool)
	if err != nil {
		return err
	}
	if len(now.entries) != len(d.entries)+written {
		return fmt.Errorf("%s has changed meanwhile; try again", d.path)
	}
	return nil
}

func create(path, text string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.WriteString(text)
	if err := errors.Join(err, f.Close()); err != nil {
		return errors.Join(err, remove(path))
	}
	return nil
}

func remove(paths ...string) (err error) {
	for _, path := range paths {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}

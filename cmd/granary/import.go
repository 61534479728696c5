package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/granary-go/granary/internal/schemas/importer"
)

type importCommand struct {
	Out        string            `help:"The directory for the packages domain and storage." default:"." type:"path" placeholder:"DIR"`
	ImportPath string            `help:"That directory's import path, if no go.mod above it says." placeholder:"PATH"`
	Root       []string          `help:"Make a table the root of an aggregate. Repeatable." sep:"none" placeholder:"TABLE"`
	Owner      map[string]string `help:"Give a table to an owner. TABLE.COLUMN names the column that leads there. Repeatable." mapsep:"none" placeholder:"TABLE=OWNER"`
	Key        map[string]string `help:"Name the key of a table that declares none, with commas between columns. Repeatable." mapsep:"none" placeholder:"TABLE=COLUMN"`
	Skip       []string          `help:"Leave a table out. Repeatable." sep:"none" placeholder:"TABLE"`
	Refs       bool              `help:"Refer to other aggregates with lazy.Ref, not with plain ids."`
	DryRun     bool              `help:"Print the proposal, and write nothing."`
	Force      bool              `help:"Overwrite files that exist."`
}

// Run prints the proposal, and writes its files.
func (c *importCommand) Run(db *database, to console) error {
	proposal, err := importer.Propose(db.tables, importer.Choices{Roots: c.Root, Owners: c.Owner, Keys: c.Key, Skip: c.Skip, Refs: c.Refs})
	if err != nil {
		return err
	}
	if _, err := fmt.Fprint(to.out, proposal.Report()); err != nil || c.DryRun {
		return err
	}
	if c.ImportPath == "" {
		if c.ImportPath, err = importPath(c.Out); err != nil {
			return err
		}
	}
	files, err := proposal.Files(c.ImportPath)
	if err == nil {
		err = c.write(files)
	}
	if err == nil {
		_, err = fmt.Fprintf(to.out, "\nWrote %d files in %s. Run go mod tidy, and call storage.New.\n", len(files), c.Out)
	}
	return err
}

// write writes no file if one is in the way.
func (c *importCommand) write(files map[string][]byte) error {
	names := slices.Sorted(maps.Keys(files))
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(c.Out, name)); err == nil && !c.Force {
			return fmt.Errorf("%s exists, so nothing was written; choose another --out, or overwrite with --force", filepath.Join(c.Out, name))
		}
	}
	for _, name := range names {
		file := filepath.Join(c.Out, name)
		if err := os.MkdirAll(filepath.Dir(file), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(file, files[name], 0o666); err != nil {
			return err
		}
	}
	return nil
}

var moduleLine = regexp.MustCompile(`(?m)^\s*module\s+"?([^\s"]+)`)

func importPath(dir string) (string, error) {
	text, _ := os.ReadFile(filepath.Join(dir, "go.mod")) // most directories have none
	if match := moduleLine.FindSubmatch(text); match != nil {
		return string(match[1]), nil
	}
	if filepath.Dir(dir) == dir {
		return "", errors.New("--out is in no Go module; run go mod init, or give --import-path")
	}
	above, err := importPath(filepath.Dir(dir))
	return path.Join(above, filepath.Base(dir)), err
}

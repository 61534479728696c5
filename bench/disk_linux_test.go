package bench

import (
	"syscall"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// expectOnDisk fails if the file is only in memory, where a sync costs nothing.
func expectOnDisk(tb testing.TB, path string) {
	const tmpfs, ramfs = 0x01021994, 0x858458f6
	var system syscall.Statfs_t
	dbtest.Must(tb, syscall.Statfs(path, &system))
	switch uint32(system.Type) {
	case tmpfs, ramfs:
		tb.Fatalf("%s is in memory; set TMPDIR, and GOTMPDIR if it is set, to a directory on a disk", path)
	}
}

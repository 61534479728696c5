//go:build !linux

package bench

import "testing"

func expectOnDisk(tb testing.TB, path string) {
	tb.Logf("only on Linux is it checked that %s is on a disk", path)
}

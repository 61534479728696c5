package part

import "sync/atomic"

// Life follows a transaction. What was loaded within it is for that transaction
// alone until it commits, and for nobody once it has rolled back. The nil Life is
// that of committed data.
type Life struct{ state atomic.Int32 }

const (
	open = iota
	committed
	rolledBack
)

// End notes how the transaction ended. It accepts nil.
func (l *Life) End(commit bool) {
	if l != nil && commit {
		l.state.Store(committed)
	} else if l != nil {
		l.state.Store(rolledBack)
	}
}

func (l *Life) dead() bool { return l != nil && l.state.Load() == rolledBack }

// VisibleIn reports whether what belongs to l may be used within viewer.
func (l *Life) VisibleIn(viewer *Life) bool {
	return l == nil || l.state.Load() == committed || l == viewer
}

package part

import "sync/atomic"

// Life follows a transaction. What was loaded within it is for that transaction
// alone until it commits, and for nobody once it has rolled back. The nil Life is
// that of committed data.
type Life struct{ ending atomic.Int32 }

// Ending is how a transaction has ended.
type Ending int32

// The endings. The zero Ending is that of a transaction which is still open.
const (
	Committed Ending = iota + 1
	RolledBack
)

// End notes how the transaction ended. It accepts nil.
func (l *Life) End(how Ending) {
	if l != nil {
		l.ending.Store(int32(how))
	}
}

func (l *Life) dead() bool { return l != nil && Ending(l.ending.Load()) == RolledBack }

// VisibleIn reports whether what belongs to l may be used within viewer.
func (l *Life) VisibleIn(viewer *Life) bool {
	return l == nil || l == viewer || Ending(l.ending.Load()) == Committed
}

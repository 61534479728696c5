package sqldb

import (
	"context"
	"slices"
	"sync"
)

// turns is the queue of an engine with one writer. The zero turns is ready.
type turns struct {
	mu    sync.Mutex
	taken bool
	queue []*waiter
}

type waiter struct {
	shares  bool           // it can go on in the transaction of the writer before it
	granted chan *sharedTx // gets that transaction, or nil, with the turn
}

// take waits for the turn. It comes with an open transaction only for a waiter that shares.
func (t *turns) take(ctx context.Context, shares bool) (*sharedTx, error) {
	t.mu.Lock()
	if !t.taken {
		t.taken = true
		t.mu.Unlock()
		return nil, nil
	}
	w := &waiter{shares: shares, granted: make(chan *sharedTx, 1)}
	t.queue = append(t.queue, w)
	t.mu.Unlock()

	select {
	case tx := <-w.granted:
		return tx, nil
	case <-ctx.Done():
	}
	if t.withdraw(w) {
		return nil, ctx.Err()
	}
	return <-w.granted, nil // it came at the same time, and must be passed on in the usual way
}

func (t *turns) withdraw(w *waiter) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	at := slices.Index(t.queue, w)
	if at < 0 {
		return false
	}
	t.queue = slices.Delete(t.queue, at, at+1)
	return true
}

// release ends a turn.
func (t *turns) release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.queue) == 0 {
		t.taken = false
		return
	}
	t.grant(nil)
}

// nextShares reports whether the next writer could be handed a transaction.
func (t *turns) nextShares() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.queue) > 0 && t.queue[0].shares
}

// handOn ends a turn by giving an open transaction to the next writer, if that can take one.
func (t *turns) handOn(tx *sharedTx) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.queue) == 0 || !t.queue[0].shares {
		return false
	}
	t.grant(tx)
	return true
}

func (t *turns) grant(tx *sharedTx) {
	t.queue[0].granted <- tx
	t.queue[0] = nil
	t.queue = t.queue[1:]
}

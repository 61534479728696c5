package dbtest

import (
	"context"
	"sync"
)

// GoUntilWaiting starts a call in a group. It returns when the call first waits, or has ended.
func GoUntilWaiting(ctx context.Context, group *sync.WaitGroup, call func(context.Context)) {
	waiting := make(chan struct{})
	waits := sync.OnceFunc(func() { close(waiting) })
	group.Go(func() {
		defer waits()
		call(OnWait(ctx, waits))
	})
	<-waiting
}

// OnWait returns a context that tells when its call waits, which is when that asks for Done.
func OnWait(ctx context.Context, waits func()) context.Context { return waitingContext{ctx, waits} }

type waitingContext struct {
	context.Context
	waits func()
}

func (c waitingContext) Done() <-chan struct{} {
	c.waits()
	return c.Context.Done()
}

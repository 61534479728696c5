package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

// shutdownGrace is how long the requests under way get to finish.
const shutdownGrace = 15 * time.Second

// A site is a handler with an address of its own.
type site struct {
	name    string
	address string
	handler http.Handler
}

// sites keeps the SQL page apart from the API, so that to expose the API does not expose the page.
func sites(c config, api http.Handler) []site {
	if c.watch == "" {
		return []site{{"API", c.listen, api}}
	}
	watcher := httpwatch.New(httpwatch.Config{})
	return []site{
		{"API", c.listen, watcher.Middleware(api)},
		{"SQL", c.watch, watcher.Page()},
	}
}

func checkWatchAddress(address string) error {
	if address == "" {
		return nil
	}
	parsed, err := netip.ParseAddrPort(address)
	if err != nil || !parsed.Addr().IsLoopback() {
		return fmt.Errorf("-watch %q: the page has no access control, so give a loopback IP address and a port, such as 127.0.0.1:8081", address)
	}
	return nil
}

// serveAll returns when every site has stopped, which all do when ctx ends or one fails.
func serveAll(ctx context.Context, sites []site, out io.Writer) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	for _, s := range sites {
		listener, err := net.Listen("tcp", s.address)
		if err != nil {
			stop()
			return errors.Join(fmt.Errorf("%s: %w", s.name, err), group.Wait())
		}
		fmt.Fprintf(out, "%s: http://%s\n", s.name, listener.Addr())
		group.Go(func() error { return serve(ctx, listener, s.handler) })
	}
	return group.Wait()
}

// serve answers requests until ctx ends, and then lets those under way finish.
func serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler:        handler,
		ReadTimeout:    10 * time.Second,
		WriteTimeout:   30 * time.Second,
		IdleTimeout:    time.Minute,
		MaxHeaderBytes: 32 << 10,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}

	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := server.Shutdown(grace); err != nil {
		return errors.Join(err, server.Close())
	}
	return nil
}

package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/granary-go/granary/examples/helpdesk/store/storetest"
)

const anyPort = "127.0.0.1:0"

func TestItServesTheSamplesAndLeavesNothingBehind(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	urls, stop := start(t, config{listen: anyPort, watch: anyPort, sample: true})
	expectOnce(t, urls["API"]+"/tickets", "Flour arrived damp")
	expectOnce(t, urls["API"]+"/", "404 page not found")
	page := fetch(t, urls["SQL"])
	if !strings.Contains(page, "/tickets") {
		t.Errorf("the SQL page lacks the request: %s", page)
	}
	stop()

	left, err := os.ReadDir(temp)
	if err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestARestartOnPostgresAddsNoSamples(t *testing.T) {
	c := config{listen: anyPort, watch: anyPort, sample: true, postgres: string(storetest.Postgres(t))}
	for range 2 {
		urls, stop := start(t, c)
		expectOnce(t, urls["API"]+"/tickets", "Flour arrived damp")
		stop()
	}
}

func TestTheSQLPageIsOnlyForLoopback(t *testing.T) {
	for address, want := range map[string]bool{
		"":               true,
		"127.0.0.1:8081": true,
		"[::1]:8081":     true,
		":8081":          false,
		"0.0.0.0:8081":   false,
		"192.0.2.1:8081": false,
	} {
		err := checkWatchAddress(address)
		accepted := err == nil
		if accepted != want {
			t.Errorf("%q: accepted is %t, want %t", address, accepted, want)
		}
	}
}

func TestARequestUnderWayOutlivesTheShutdown(t *testing.T) {
	inner, err := net.Listen("tcp", anyPort)
	if err != nil {
		t.Fatal(err)
	}
	listener := &tellingListener{Listener: inner, closed: make(chan struct{})}
	ctx, shutDown := context.WithCancel(t.Context())
	defer shutDown()
	done := make(chan error, 1)
	go func() {
		done <- serve(ctx, listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			shutDown()
			<-listener.closed
			if r.Context().Err() == nil {
				_, _ = io.WriteString(w, "finished")
			}
		}))
	}()

	expectOnce(t, "http://"+listener.Addr().String(), "finished")
	if err := <-done; err != nil {
		t.Error(err)
	}
}

// A tellingListener tells when a shutdown has begun, which closes it.
type tellingListener struct {
	net.Listener
	closed chan struct{}
}

func (l *tellingListener) Close() error {
	close(l.closed)
	return l.Listener.Close()
}

// start runs the program until stop is called, and returns the URLs of its two sites.
func start(t *testing.T, c config) (urls map[string]string, stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	output, writer := io.Pipe()
	done := make(chan error, 1)
	go func() {
		err := run(ctx, c, writer)
		done <- errors.Join(err, writer.Close())
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)

	urls = map[string]string{}
	lines := bufio.NewScanner(output)
	for urls["SQL"] == "" {
		if !lines.Scan() {
			t.Fatal("the program ended before it listened")
		}
		name, url, _ := strings.Cut(lines.Text(), ": ")
		urls[name] = url
	}
	return urls, stop
}

func expectOnce(t *testing.T, url, text string) {
	t.Helper()
	body := fetch(t, url)
	if strings.Count(body, text) != 1 {
		t.Errorf("%s: want %q once in %s", url, text, body)
	}
}

func fetch(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("X-Tenant", "mill")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(body)
}

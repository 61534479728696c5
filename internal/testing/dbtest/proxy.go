package dbtest

import (
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	gomysql "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
)

// Proxy stands between a client and a test's server, on the loopback interface.
type Proxy struct {
	Address string // the URL or DSN that leads through it

	Delay time.Duration // added to each round trip; to be set before any connection

	mu      sync.Mutex
	trips   int
	fault   func(trip int, request []byte) Fault
	rewrite func(answer []byte)
}

// Fault is what a proxy does to a round trip.
type Fault int

// The faults.
const (
	Pass        Fault = iota
	DropRequest       // close the connection before the server hears
	DropAnswer        // close it when the server answers
)

// Proxy starts a proxy to env's server.
func (env *Env) Proxy() *Proxy {
	env.t.Helper()
	return NewProxy(env.t, env.Address)
}

// NewProxy starts a proxy to the server of a PostgreSQL or Redis URL, or a MySQL DSN.
func NewProxy(t testing.TB, address string) *Proxy {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	Must(t, err)
	p, own := &Proxy{}, listener.Addr().String()
	var network, server string
	if u, err := url.Parse(address); err == nil && u.Scheme == "redis" {
		network, server, u.Host = "tcp", u.Host, own
		p.Address = u.String()
	} else if strings.HasPrefix(address, "postgres") {
		config, err := pgconn.ParseConfig(address)
		Must(t, err)
		network, server = pgconn.NetworkAddress(config.Host, config.Port)
		u, err := url.Parse(address)
		Must(t, err)
		query := u.Query()
		query.Set("sslmode", "disable")
		query.Del("host")
		u.Host, u.RawQuery = own, query.Encode()
		p.Address = u.String()
	} else {
		config, err := gomysql.ParseDSN(address)
		Must(t, err)
		network, server, config.Net, config.Addr = config.Net, config.Addr, "tcp", own
		p.Address = config.FormatDSN()
	}

	var running sync.WaitGroup
	running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if upstream, err := net.Dial(network, server); err == nil {
				running.Go(func() { p.serve(client, upstream) })
			} else {
				_ = client.Close()
			}
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return p
}

// Trips returns the number of round trips since the last call. One starts when a
// client speaks after its server has.
func (p *Proxy) Trips() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	trips := p.trips
	p.trips = 0
	return trips
}

// Break asks decide about each request from now on; round trips count from 1. With nil,
// all pass.
func (p *Proxy) Break(decide func(trip int, request []byte) Fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.trips, p.fault = 0, decide
}

// Rewrite lets change edit what the server says from now on.
func (p *Proxy) Rewrite(change func(answer []byte)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rewrite = change
}

func (p *Proxy) serve(client, server net.Conn) {
	answered, fault := true, Pass // guarded by p.mu
	pump := func(from, to net.Conn, pass func([]byte) bool) {
		buf := make([]byte, 1<<16)
		for n, err := from.Read(buf); err == nil; n, err = from.Read(buf) {
			p.mu.Lock()
			ok := pass(buf[:n])
			p.mu.Unlock()
			if !ok {
				break
			}
			if from == client && p.Delay > 0 {
				time.Sleep(p.Delay)
			}
			if _, err := to.Write(buf[:n]); err != nil {
				break
			}
		}
		_, _ = client.Close(), server.Close()
	}
	var answers sync.WaitGroup
	answers.Go(func() {
		pump(server, client, func(answer []byte) bool {
			answered = true
			if p.rewrite != nil {
				p.rewrite(answer)
			}
			return fault != DropAnswer
		})
	})
	pump(client, server, func(request []byte) bool {
		if answered {
			p.trips, answered = p.trips+1, false
		}
		if p.fault != nil && fault == Pass {
			fault = p.fault(p.trips, request)
		}
		return fault != DropRequest
	})
	answers.Wait()
}

package httpwatch

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/granary-go/granary/sqlwatch"
)

const maxHeld = 4 << 20

// strictly returns a handler that answers with the findings, if next has any.
func strictly(next http.Handler, x *exchange) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g := &gate{ResponseWriter: w, exchange: x, before: w.Header().Clone()}
		next.ServeHTTP(g, r)
		_ = g.open() // it fails only if the client has gone
	})
}

// A gate holds a response back until it is known whether the request has findings.
type gate struct {
	http.ResponseWriter
	exchange *exchange
	before   http.Header // as the handler found it

	header http.Header // as it was when the handler began to answer, or nil
	status int         // if the handler has named one
	body   bytes.Buffer

	// out is where the body goes once the gate is open, and nil before.
	out io.Writer
}

func (g *gate) WriteHeader(status int) {
	switch {
	case g.out == io.Discard:
	case g.out != nil, !isFinal(status):
		g.ResponseWriter.WriteHeader(status)
	case g.header == nil:
		g.header = g.Header().Clone()
		g.status = status
	}
}

func (g *gate) Write(p []byte) (int, error) {
	if g.header == nil {
		g.header = g.Header().Clone()
	}
	if g.out == nil && g.body.Len()+len(p) <= maxHeld {
		return g.body.Write(p)
	}
	if err := g.open(); err != nil {
		return 0, err
	}
	return g.out.Write(p)
}

// Flush implements http.Flusher, which has no way to report a failure.
func (g *gate) Flush() { _ = g.FlushError() }

// FlushError is for http.ResponseController.
func (g *gate) FlushError() error {
	if err := g.open(); err != nil {
		return err
	}
	return http.NewResponseController(g.ResponseWriter).Flush()
}

// Hijack implements http.Hijacker. What is said on the connection is not for the gate to refuse.
func (g *gate) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if g.out == nil {
		if err := g.pass(); err != nil {
			return nil, nil, err
		}
	}
	return http.NewResponseController(g.ResponseWriter).Hijack()
}

// Unwrap is for http.ResponseController.
func (g *gate) Unwrap() http.ResponseWriter { return g.ResponseWriter }

// open sends what is held, or else the findings so far.
func (g *gate) open() error {
	if g.out != nil {
		return nil
	}
	report := reportOf(g.exchange.recording())
	if report == "" {
		return g.pass()
	}
	g.out = io.Discard
	replace(g.Header(), g.before)
	http.Error(g.ResponseWriter, report, http.StatusInternalServerError)
	return nil
}

// pass makes the calls that the handler has made.
func (g *gate) pass() error {
	g.out = g.ResponseWriter
	if g.header == nil {
		return nil
	}
	trailers := g.Header().Clone()
	maps.DeleteFunc(trailers, func(name string, values []string) bool { return slices.Equal(values, g.header[name]) })
	defer maps.Copy(g.Header(), trailers)

	replace(g.Header(), g.header)
	if g.status != 0 {
		g.ResponseWriter.WriteHeader(g.status)
	}
	if g.status != 0 && g.body.Len() == 0 {
		return nil
	}
	_, err := g.out.Write(g.body.Bytes())
	g.body = bytes.Buffer{}
	return err
}

func replace(header, with http.Header) {
	clear(header)
	maps.Copy(header, with)
}

// reportOf returns the findings that fail a request, or "".
func reportOf(rec *sqlwatch.Recorder) string {
	var paragraphs []string
	for _, f := range rec.Repeats() {
		paragraphs = append(paragraphs, "sqlwatch: N+1 query: "+f.String())
	}
	for _, f := range rec.Dropped() {
		paragraphs = append(paragraphs, "sqlwatch: dropped context: "+f.String())
	}
	return strings.Join(paragraphs, "\n\n")
}

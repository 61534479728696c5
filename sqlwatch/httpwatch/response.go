package httpwatch

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"
)

// A response adds Server-Timing as its header goes out, with the statements that
// have finished by then.
type response struct {
	http.ResponseWriter
	exchange *exchange

	status   int
	hijacked bool
}

// isFinal reports whether a status ends the header, as 103 Early Hints does not.
func isFinal(status int) bool {
	return status >= http.StatusOK || status == http.StatusSwitchingProtocols
}

func (r *response) begin(status int) {
	if r.status != 0 || r.hijacked || !isFinal(status) {
		return
	}
	r.status = status
	count, spent := r.exchange.totals()
	r.Header().Add("Server-Timing", fmt.Sprintf(`db;dur=%.2f;desc="statements: %d"`, float64(spent)/float64(time.Millisecond), count))
}

func (r *response) WriteHeader(status int) {
	r.begin(status)
	r.ResponseWriter.WriteHeader(status)
}

func (r *response) Write(p []byte) (int, error) {
	r.begin(http.StatusOK)
	return r.ResponseWriter.Write(p)
}

// Flush implements http.Flusher, which has no way to report a failure.
func (r *response) Flush() { _ = r.FlushError() }

// FlushError is for http.ResponseController.
func (r *response) FlushError() error {
	r.begin(http.StatusOK)
	return http.NewResponseController(r.ResponseWriter).Flush()
}

// Hijack implements http.Hijacker.
func (r *response) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := http.NewResponseController(r.ResponseWriter).Hijack()
	if err == nil {
		r.hijacked = true
	}
	return conn, buffers, err
}

// Unwrap is for http.ResponseController.
func (r *response) Unwrap() http.ResponseWriter { return r.ResponseWriter }

// outcome returns the status as the page shows it.
func (r *response) outcome() string {
	switch {
	case r.hijacked:
		return "hijacked"
	case r.status == 0: // the handler has panicked
		return "none"
	}
	return strconv.Itoa(r.status)
}

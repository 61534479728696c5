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
	held     *held // in strict mode, until the verdict
	refused  bool  // strict mode has answered in the handler's place
}

// begin notes the status, and reports whether the header is to go out now.
func (r *response) begin(status int) bool {
	informs := status < http.StatusOK && status != http.StatusSwitchingProtocols
	if informs || r.hijacked {
		return true
	}
	if r.status != 0 {
		return r.held == nil && !r.refused // net/http says what is wrong
	}
	r.status = status
	r.addTiming()
	if r.held != nil {
		r.held.header = r.Header().Clone()
	}
	return r.held == nil
}

func (r *response) addTiming() {
	count, spent := r.exchange.totals()
	r.Header().Add("Server-Timing", fmt.Sprintf(`db;dur=%.2f;desc="statements: %d"`, float64(spent)/float64(time.Millisecond), count))
}

func (r *response) WriteHeader(status int) {
	if r.begin(status) {
		r.ResponseWriter.WriteHeader(status)
	}
}

func (r *response) Write(p []byte) (int, error) {
	r.begin(http.StatusOK)
	if r.held != nil && r.held.body.Len()+len(p) <= maxHeld {
		return r.held.body.Write(p)
	}
	if err := r.release(); err != nil {
		return 0, err
	}
	if r.refused {
		return len(p), nil
	}
	return r.ResponseWriter.Write(p)
}

// Flush implements http.Flusher, which has no way to report a failure.
func (r *response) Flush() { _ = r.FlushError() }

// FlushError is for http.ResponseController.
func (r *response) FlushError() error {
	r.begin(http.StatusOK)
	if err := r.release(); err != nil {
		return err
	}
	return http.NewResponseController(r.ResponseWriter).Flush()
}

// Hijack implements http.Hijacker.
func (r *response) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if r.status != 0 {
		if err := r.release(); err != nil {
			return nil, nil, err
		}
	}
	conn, buffers, err := http.NewResponseController(r.ResponseWriter).Hijack()
	if err == nil {
		r.hijacked = true
		r.held = nil
	}
	return conn, buffers, err
}

// Unwrap is for http.ResponseController.
func (r *response) Unwrap() http.ResponseWriter { return r.ResponseWriter }

// end is called when the handler has returned.
func (r *response) end() {
	r.begin(http.StatusOK)
	_ = r.release() // it fails only if the client has gone
}

// outcome returns the status as the page shows it.
func (r *response) outcome() string {
	switch {
	case r.hijacked:
		return "hijacked"
	case r.status == 0 || r.held != nil: // the handler has panicked
		return "none"
	}
	return strconv.Itoa(r.status)
}

package httpwatch

import (
	"bytes"
	"maps"
	"net/http"
	"strings"

	"github.com/granary-go/granary/sqlwatch"
)

const maxHeld = 4 << 20

// held is a response that waits until it is known whether its request has findings.
type held struct {
	before http.Header // as the handler found it
	header http.Header // as it was when the handler chose the status
	body   bytes.Buffer
}

func (r *response) hold() { r.held = &held{before: r.Header().Clone()} }

// release sends what is held, or else the findings so far.
func (r *response) release() error {
	h := r.held
	if h == nil {
		return nil
	}
	r.held = nil

	report := reportOf(r.exchange.recording())
	if report != "" {
		r.refused = true
		r.status = http.StatusInternalServerError
		replace(r.Header(), h.before)
		r.addTiming()
		http.Error(r.ResponseWriter, report, r.status)
		return nil
	}

	withTrailers := r.Header().Clone()
	defer replace(r.Header(), withTrailers)
	replace(r.Header(), h.header)
	r.ResponseWriter.WriteHeader(r.status)
	_, err := h.body.WriteTo(r.ResponseWriter)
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

// Package api serves the help desk as JSON over HTTP.
package api

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/store"
)

const (
	maxBodyBytes   = 128 << 10
	requestTimeout = 10 * time.Second
)

type service struct {
	store  *store.Store
	now    func() time.Time
	logger *slog.Logger
}

// New returns the handler of all routes. The errors that it keeps from clients go to the logger.
func New(st *store.Store, now func() time.Time, logger *slog.Logger) http.Handler {
	s := &service{store: st, now: now, logger: logger}
	mux := http.NewServeMux()
	mux.Handle("POST /customers", s.handle(http.StatusCreated, s.addCustomer))
	mux.Handle("GET /customers", s.handle(http.StatusOK, s.listCustomers))
	mux.Handle("GET /customers/{id}", s.handle(http.StatusOK, s.getCustomer))
	mux.Handle("PUT /customers/{id}", s.handle(http.StatusOK, s.editCustomer))

	mux.Handle("POST /tickets", s.handle(http.StatusCreated, s.openTicket))
	mux.Handle("GET /tickets", s.handle(http.StatusOK, s.listTickets))
	mux.Handle("GET /tickets/{id}", s.handle(http.StatusOK, s.getTicket))
	mux.Handle("POST /tickets/{id}/replies", s.handle(http.StatusNoContent, s.addReply))
	mux.Handle("POST /tickets/{id}/notes", s.handle(http.StatusNoContent, s.addNote))
	mux.Handle("PUT /tickets/{id}/status", s.handle(http.StatusNoContent, s.moveTicket))
	mux.Handle("DELETE /tickets/{id}", s.handle(http.StatusNoContent, s.deleteTicket))
	mux.Handle("POST /tickets/{id}/restore", s.handle(http.StatusNoContent, s.restoreTicket))
	return mux
}

// An endpoint returns the body of its response, or nil for none.
type endpoint func(r *http.Request) (any, error)

// handle runs an endpoint for the request's tenant, with a deadline and a bounded body.
func (s *service) handle(success int, serve endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		tenant, err := tenantOf(r)
		if err != nil {
			s.fail(w, r, err)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		r = r.WithContext(granary.ForTenant(ctx, tenant))
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)

		body, err := serve(r)
		if err != nil {
			s.fail(w, r, err)
			return
		}
		respond(w, success, body)
	}
}

func respond(w http.ResponseWriter, status int, body any) {
	if body == nil {
		w.WriteHeader(status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}

package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/desk"
)

// A problem is an error as a client may see it.
type problem struct {
	status  int
	message string
}

func (p problem) Error() string { return p.message }

func badRequest(format string, args ...any) problem {
	return problem{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

func (s *service) fail(w http.ResponseWriter, r *http.Request, err error) {
	p := explain(r, err)
	// ErrInvalid and ErrQuery can also come from a fault in the code or in a stored row.
	mayBeOurs := errors.Is(err, granary.ErrInvalid) || errors.Is(err, granary.ErrQuery)
	switch {
	case p.status == http.StatusInternalServerError:
		s.logger.ErrorContext(r.Context(), "request failed", "route", r.Pattern, "error", err)
	case p.status == http.StatusServiceUnavailable, mayBeOurs:
		s.logger.WarnContext(r.Context(), "request not served", "route", r.Pattern, "error", err)
	}
	respond(w, p.status, map[string]string{"error": p.message})
}

// explain never passes on the text of Granary's errors, which names tables and columns.
func explain(r *http.Request, err error) problem {
	if p, ok := errors.AsType[problem](err); ok {
		return p
	}
	if rule, ok := errors.AsType[desk.RuleError](err); ok {
		return problem{http.StatusUnprocessableEntity, rule.Error()}
	}
	// Where nothing is to be stored, an invalid value is in a stored row, and no fault of the client.
	mayStore := r.Method == http.MethodPost || r.Method == http.MethodPut
	switch {
	case errors.Is(err, granary.ErrNotFound):
		return problem{http.StatusNotFound, "not found"}
	case errors.Is(err, granary.ErrDuplicate):
		return problem{http.StatusConflict, takenField(err) + " is already in use"}
	case errors.Is(err, granary.ErrConflict):
		return problem{http.StatusConflict, "it has changed since you read it; read it again"}
	case errors.Is(err, granary.ErrInvalid) && mayStore:
		return problem{http.StatusUnprocessableEntity, "the request has a value that the database cannot hold"}
	case errors.Is(err, granary.ErrQuery):
		return badRequest("the cursor or a filter is not valid for this list")
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return problem{http.StatusServiceUnavailable, "the request was not finished in time"}
	}
	return problem{http.StatusInternalServerError, "internal error"}
}

// takenField names the field of a request that a unique constraint has refused.
func takenField(err error) string {
	violation, ok := errors.AsType[*granary.ConstraintError](err)
	if ok && slices.Contains(violation.Fields, "email") {
		return "email"
	}
	return "a value"
}

package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// readBody decodes one JSON object, and refuses the fields that the struct lacks.
func readBody(r *http.Request, into any) error {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return bodyProblem(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return bodyProblem(err)
	}
	return nil
}

// bodyProblem words the decoder's error for a client. Nil means that a second value followed.
func bodyProblem(err error) problem {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return problem{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than %d bytes", maxBodyBytes)}
	}
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if ok && mismatch.Field != "" {
		return badRequest("%s has the wrong type", mismatch.Field)
	}
	// The decoder has no type for this error.
	field, ok := strings.CutPrefix(fmt.Sprint(err), "json: unknown field ")
	if ok {
		return badRequest("unknown field %s", field)
	}
	return badRequest("the body must be one JSON object")
}

// readQuery parses the query string. It refuses a parameter that is not known, since
// a mistyped filter would select everything.
func readQuery(r *http.Request, known ...string) (url.Values, error) {
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest("the query string is malformed")
	}
	for name, values := range params {
		if !slices.Contains(known, name) {
			return nil, badRequest("unknown parameter %q; use %s", name, strings.Join(known, ", "))
		}
		if len(values) > 1 {
			return nil, badRequest("%s is given more than once", name)
		}
		if !utf8.ValidString(values[0]) {
			return nil, badRequest("%s is not UTF-8", name)
		}
	}
	return params, nil
}

func pathID(r *http.Request) (int64, error) {
	return parseID("the id", r.PathValue("id"))
}

func parseID(name, text string) (int64, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 1 {
		return 0, badRequest("%s must be a positive integer", name)
	}
	return id, nil
}

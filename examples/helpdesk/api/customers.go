package api

import (
	"context"
	"net/http"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/examples/helpdesk/desk"
)

func (s *service) addCustomer(r *http.Request) (any, error) {
	var input struct {
		Name  string `json:"name"`
		Email string `json:"email"`
	}
	if err := readBody(r, &input); err != nil {
		return nil, err
	}
	customer, err := desk.NewCustomer(input.Name, input.Email)
	if err != nil {
		return nil, err
	}
	if err := s.store.Customers.Add(r.Context(), customer); err != nil {
		return nil, err
	}
	return viewCustomer(customer), nil
}

func (s *service) listCustomers(r *http.Request) (any, error) {
	params, err := readQuery(r, "name", "limit", "cursor")
	if err != nil {
		return nil, err
	}
	page, err := readPage(r.Context(), s.store.FindCustomers(params.Get("name")), params)
	if err != nil {
		return nil, err
	}
	items := make([]customerView, len(page.Items))
	for i, customer := range page.Items {
		items[i] = viewCustomer(customer)
	}
	return pageView[customerView]{Items: items, Prev: page.Prev, Next: page.Next}, nil
}

func (s *service) getCustomer(r *http.Request) (any, error) {
	id, err := pathID(r)
	if err != nil {
		return nil, err
	}
	customer, err := s.store.Customers.Get(r.Context(), id)
	if err != nil {
		return nil, err
	}
	return viewCustomer(customer), nil
}

// editCustomer needs the version that the client has read, so that it cannot
// overwrite an edit that the client has not seen.
func (s *service) editCustomer(r *http.Request) (any, error) {
	id, err := pathID(r)
	if err != nil {
		return nil, err
	}
	var input struct {
		Version int64  `json:"version"`
		Name    string `json:"name"`
		Email   string `json:"email"`
	}
	if err := readBody(r, &input); err != nil {
		return nil, err
	}
	if input.Version == 0 {
		return nil, desk.RuleError("version is required")
	}
	var customer *desk.Customer
	err = s.store.DB.Transact(r.Context(), func(ctx context.Context) error {
		customer, err = s.store.Customers.Get(ctx, id)
		if err != nil {
			return err
		}
		if customer.Version() != input.Version {
			return granary.ErrConflict
		}
		if err := customer.SetContact(input.Name, input.Email); err != nil {
			return err
		}
		return s.store.Customers.Save(ctx, customer) // it checks the version again as it writes
	})
	if err != nil {
		return nil, err
	}
	return viewCustomer(customer), nil
}

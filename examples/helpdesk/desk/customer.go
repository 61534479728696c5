// Package desk is the help desk's domain: customers, their tickets, and the rules for both.
// It knows nothing of SQL or HTTP. Of Granary it imports only package lazy.
package desk

import (
	"net/mail"
	"strings"
	"time"
)

// A Customer is someone who asks for help. Within a tenant, no two have the same email address.
type Customer struct {
	id        int64
	tenant    string
	version   int64
	name      string
	email     string
	createdAt time.Time
	events    []Event
}

// NewCustomer returns a customer who gets an id, a tenant and a time of creation when stored.
func NewCustomer(name, email string) (*Customer, error) {
	c := &Customer{}
	if err := c.SetContact(name, email); err != nil {
		return nil, err
	}
	c.events = append(c.events, CustomerRegistered{Email: c.email})
	return c, nil
}

// SetContact replaces the name and the email address, which it keeps in lower case.
func (c *Customer) SetContact(name, email string) error {
	if err := checkText("name", name, maxLine); err != nil {
		return err
	}
	if err := checkText("email", email, maxLine); err != nil {
		return err
	}
	parsed, err := mail.ParseAddress(email)
	isBareAddress := err == nil && parsed.Address == email
	if !isBareAddress {
		return RuleError("email must be an address, such as name@example.com")
	}
	c.name = name
	c.email = strings.ToLower(email)
	return nil
}

// ID is zero until the customer is stored.
func (c *Customer) ID() int64 { return c.id }

// Tenant is the organisation whose customer this is.
func (c *Customer) Tenant() string { return c.tenant }

// Version rises with each stored change.
func (c *Customer) Version() int64 { return c.version }

// Name is what to call the customer.
func (c *Customer) Name() string { return c.name }

// Email is where to reach the customer.
func (c *Customer) Email() string { return c.email }

// CreatedAt is when the customer was first stored.
func (c *Customer) CreatedAt() time.Time { return c.createdAt }

package scope

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// A tenancy is what a context says of tenants. The zero one allows none.
type tenancy struct {
	all    bool
	tenant any // nil in place of a zero value
}

type tenancyKey struct{}

// ForTenant returns a context for one tenant. A zero tenant is none, since it is what a
// missing header or claim decodes to.
func ForTenant(ctx context.Context, tenant any) context.Context {
	v := reflect.ValueOf(tenant)
	if v.Kind() == reflect.Pointer {
		v = v.Elem()
	}
	if !v.IsValid() || v.IsZero() {
		return context.WithValue(ctx, tenancyKey{}, tenancy{})
	}
	return context.WithValue(ctx, tenancyKey{}, tenancy{tenant: v.Interface()})
}

// AllTenants returns a context for every tenant.
func AllTenants(ctx context.Context) context.Context {
	return context.WithValue(ctx, tenancyKey{}, tenancy{all: true})
}

func tenancyOf(ctx context.Context) tenancy {
	t, _ := ctx.Value(tenancyKey{}).(tenancy)
	return t
}

// Setting returns a context's tenant as text, or "", and whether it is for all tenants.
func Setting(ctx context.Context) (tenant string, all bool, err error) {
	t := tenancyOf(ctx)
	if t.tenant == nil {
		return "", t.all, nil
	}
	own, v, err := encode(t.tenant)
	if err != nil {
		return "", false, err
	}
	if own.IsID() && v.Kind() == value.KindBytes {
		v = value.UUID([]byte(v.Str()))
	}
	return v.AsText(), false, nil
}

func encode(tenant any) (*codec.Codec, value.Value, error) {
	own, err := codec.ForID(reflect.TypeOf(tenant))
	if err != nil {
		return nil, value.Null, fmt.Errorf("the context's tenant: %w", err)
	}
	v, err := own.Encode(tenant)
	return own, v, err
}

// convert returns a tenant, which is not nil, as a column keeps it. That is never NULL.
func convert(tenant any, col *model.Column) (value.Value, error) {
	v, err := asField(tenant, col.Codec)
	if err == nil && v.Kind() == value.KindText && strings.HasSuffix(v.Str(), " ") {
		err = errors.New("it ends in a space, which many columns ignore")
	}
	if err == nil {
		v, err = col.Stored.Fit(v)
	}
	if err == nil && v.IsNull() {
		err = errors.New("it is stored as NULL")
	}
	if err != nil {
		return v, col.Blame(fmt.Errorf("the tenant, of type %T, does not fit: %w", tenant, err))
	}
	return v, nil
}

// asField returns what a field gives that holds the tenant. Any integer fits an integer that is
// wide enough, any string a string, and either a string or a UUID fits a UUID.
func asField(tenant any, field *codec.Codec) (value.Value, error) {
	for c := field; c != nil; c = c.Inner {
		if c.Type == reflect.TypeOf(tenant) {
			return c.Encode(tenant)
		}
	}
	own, v, err := encode(tenant)
	if err != nil {
		return v, err
	}
	spellsID := own.IsID() || own.Suits.Class == catalog.Text
	alike := own.Suits.Class == field.Suits.Class || spellsID && field.IsID()
	if !alike {
		return v, fmt.Errorf("the field's type is %v", field.Type)
	}
	held, err := field.Decode(v)
	if err != nil {
		return v, err
	}
	return field.Encode(held)
}

// Translate returns the tenant that one column has, as another keeps it.
func Translate(tenant value.Value, from, to *model.Column) (value.Value, error) {
	if tenant.IsNull() {
		return tenant, nil
	}
	held, err := from.Codec.Decode(tenant)
	if err != nil {
		return tenant, from.Blame(err)
	}
	return convert(held, to)
}

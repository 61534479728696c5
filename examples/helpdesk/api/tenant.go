package api

import (
	"net/http"
	"regexp"
)

var tenantName = regexp.MustCompile(`^[a-z0-9-]{1,40}$`)

// tenantOf stands in for authentication, and provides none: it believes the X-Tenant
// header, so any caller can act as any tenant. Before others can reach the service,
// make it take the tenant from a session or a token that it has verified.
func tenantOf(r *http.Request) (string, error) {
	tenant := r.Header.Get("X-Tenant")
	if !tenantName.MatchString(tenant) {
		return "", badRequest("the X-Tenant header must name a tenant, in 1 to 40 lower-case letters, digits and hyphens")
	}
	return tenant, nil
}

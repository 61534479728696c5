// Package valuetypes tries every Go type that people store in every ordinary column. It is a module
// of its own, so that the library does not depend on the packages that those types come from.
package valuetypes

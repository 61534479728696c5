// Package conformance holds the one test suite that every engine must pass. Its
// tests use the public API, on real servers.
package conformance

// Package resilience holds the tests of faults, of load, and of more than one machine.
// Most of them start servers of their own.
package resilience

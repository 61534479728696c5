// Package simulation runs the cache's protocol in simulated time, on instances that start,
// pause and die, and on a store that stalls, fails and loses keys. A seed decides all that
// happens, and each history is checked for linearizability.
package simulation

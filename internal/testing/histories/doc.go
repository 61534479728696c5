// Package histories runs random histories of units of work through the public API,
// and compares the database and the user's structs with a model after every step.
package histories

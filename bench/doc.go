// Package bench measures Granary beside other libraries. It is a module of its own,
// so that they stay out of Granary's go.mod.
//
//	go test -run '^$' -bench . -benchtime 1x -timeout 30m
//
// Each benchmark runs its own rounds and prints its own table.
// Crowd has a part for each engine and operation, and -pair leaves out the other libraries:
//
//	go test -run '^$' -bench 'Crowd/sqlite/(change|insert)' -benchtime 1x -pair
package bench

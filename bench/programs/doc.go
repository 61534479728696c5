// Package programs is the acceptance suite of sqlwatch: small programs under seven
// data libraries, half with an N+1 and half without.
//
// Each library has a file. It opens with the table of its programs and of what must
// be found in them. A finding names its lines by their "// line:" comments.
package programs

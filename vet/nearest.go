package vet

import "strings"

var separators = strings.NewReplacer("_", "", ".", "", " ", "")

// squash leaves out case and separators, as Granary does where a column can stand for a field.
func squash(name string) string { return strings.ToLower(separators.Replace(name)) }

// nearest returns the name that was probably meant, or "". Case and separators only settle a tie.
func nearest(name string, among []string) string {
	best := ""
	least := 2 + len(name)/3
	for _, other := range among {
		d := distance(squash(name), squash(other))
		winsTie := best != "" && d == least && distance(name, other) < distance(name, best)
		isNearer := d < least || winsTie
		if isNearer && d < len(name) {
			best = other
			least = d
		}
	}
	return best
}

// isSlip reports whether name is one keystroke from meant. Names that differ in case, a number
// or a plural do not count, since a record's field may well differ so from its domain type's.
func isSlip(name, meant string) bool {
	const shortest = 4
	stem := func(s string) string { return strings.TrimRight(strings.ToLower(s), "s0123456789") }
	if len(meant) < shortest || stem(name) == stem(meant) {
		return false
	}
	return distance(name, meant) == 1
}

// distance counts the bytes to add, drop, replace or swap with a neighbour, to make b of a.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		d[i][0] = i
	}
	for j := range d[0] {
		d[0][j] = j
	}
	for i := 1; i <= len(a); i++ {
		for j := 1; j <= len(b); j++ {
			replaced := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				replaced++
			}
			d[i][j] = min(replaced, d[i-1][j]+1, d[i][j-1]+1)
			swapped := i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]
			if swapped {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

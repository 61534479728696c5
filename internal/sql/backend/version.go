package backend

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Oldest is the first version of a server that has all the SQL which Granary writes.
type Oldest struct{ Server, Version string }

// Check refuses a version, as the server reports it, that is older. One that starts with no
// number passes.
func (o Oldest) Check(reported string) error {
	numbers := versionNumbers(reported)
	if numbers != nil && slices.Compare(numbers, versionNumbers(o.Version)) < 0 {
		return fmt.Errorf("the server is %s %s, and Granary needs %[1]s %[3]s or later", o.Server, reported, o.Version)
	}
	return nil
}

var leadingVersion = regexp.MustCompile(`^\d+(\.\d+)*`)

func versionNumbers(version string) (numbers []int) {
	for part := range strings.SplitSeq(leadingVersion.FindString(version), ".") {
		n, err := strconv.Atoi(part)
		if err != nil {
			break
		}
		numbers = append(numbers, n)
	}
	return numbers
}

package resilience

import (
	"log"
	"os"
	"testing"
)

// applications are what tests run in a process of its own, to kill it.
var applications = map[string]func(args []string) error{"transfer": transferForEver, "die": writeAndDie, "add": addForEver}

func TestMain(m *testing.M) {
	if len(os.Args) < 2 || applications[os.Args[1]] == nil {
		m.Run()
		return
	}
	if err := applications[os.Args[1]](os.Args[2:]); err != nil {
		log.Fatal(err)
	}
}

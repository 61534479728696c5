package httpwatch_test

import (
	"flag"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
)

var pictures = flag.String("pictures", "", "write pictures of the page to this folder; the manual has request-1280.png")

// unreadable lists the elements that stick out of the window or whose text is tiny.
const unreadable = `[...document.body.querySelectorAll("*")].filter(e => {
	const box = e.getBoundingClientRect()
	const tiny = e.textContent.trim() && parseFloat(getComputedStyle(e).fontSize) < 11
	const sticksOut = box.right > innerWidth + 1 || box.left < -1
	return box.width > 0 && !e.closest("svg") && (tiny || sticksOut)
}).map(e => e.outerHTML.slice(0, 80))`

func TestThePageInABrowser(t *testing.T) {
	b := newBrowser(t)
	for _, width := range []int{1280, 390} {
		env := dbtest.New(t, dbtest.SQLite)
		server := serviceOn(t, env, quiet(httpwatch.Config{ShowArguments: true, ShowSource: true, Explainer: advice.For(env.DB)}))
		shows := func(view string, phrases ...string) {
			t.Helper()
			dbtest.Mentions(t, b.eval("document.body.innerText"), phrases...)
			bad := b.eval(unreadable)
			if bad != "" || b.eval("document.documentElement.scrollWidth") != fmt.Sprint(width) {
				t.Errorf("%s does not fit in %d px: %s", view, width, bad)
			}
			if *pictures != "" {
				b.screenshot(filepath.Join(*pictures, fmt.Sprintf("%s-%d.png", view, width)))
			}
		}
		count := func(selector string, want int) {
			t.Helper()
			if got := b.eval("document.querySelectorAll('" + selector + "').length"); got != fmt.Sprint(want) {
				t.Errorf("at %d px there are %s of %s, want %d", width, got, selector, want)
			}
		}
		for _, path := range []string{"/health", "/careless", "/search/okapi", "/zoos?n=1", "/zoos?n=3"} {
			fetch(t, server, path)
		}

		b.resize(width, 960)
		b.open(server.URL + "/page")
		shows("request", "N+1: 3 like selects at httpwatch/httpwatch_test.go:", `granary.Fetch("Animals")`, "names = append(")
		count("tbody tr", 2)
		count("rect", 6)

		b.click("#row2 .more")
		shows("statement", "Stack", "Runs")
		count(".opened ol:last-child li", 3)

		b.eval(`document.querySelector("input").value = "WHERE name"`)
		b.click("button")
		shows("filter", "GET /search/okapi")
		count(".request", 1)

		b.click(".plan")
		shows("plan", "SCAN zoo", "No index is advised")

		b.click(`a[href="?routes"]`)
		shows("routes", "GET /search/{name}")
		b.click(".routes a")
		count(".request", 2)

		const markup = "<em id=injected>"
		fetch(t, server, "/"+url.PathEscape(markup)+strings.Repeat("long", 60)+"?q="+url.QueryEscape(markup))
		for _, query := range []string{"row=1&plan", "routes", "q=" + url.QueryEscape(`">`+markup)} {
			b.open(server.URL + "/page?" + query)
			shows("markup")
			dbtest.Mentions(t, b.eval(`document.body.innerText + document.querySelector("input").value`), markup)
			count("em", 0)
		}
	}
}

package httpwatch_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// A browser is a tab of Chromium, driven by the DevTools protocol over a pipe. Its
// command line alone cannot make a window as narrow as a phone's.
type browser struct {
	t       *testing.T
	to      *os.File
	from    *bufio.Reader
	session string
	serial  int
	loaded  bool // since the last navigation began
}

type params = map[string]any

type message struct {
	ID     int
	Method string
	Params json.RawMessage
	Result json.RawMessage
	Error  json.RawMessage
}

func newBrowser(t *testing.T) *browser {
	program, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("there is no chromium on the PATH")
	}
	args := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --hide-scrollbars --remote-debugging-pipe`)
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // its helpers may write there after it has ended
	dbtest.Must(t, err)
	commands, to, err := os.Pipe()
	dbtest.Must(t, err)
	from, answers, err := os.Pipe()
	dbtest.Must(t, err)
	cmd := exec.Command(program, append(args, "--user-data-dir="+profile)...)
	cmd.ExtraFiles = []*os.File{commands, answers}
	dbtest.Must(t, errors.Join(cmd.Start(), commands.Close(), answers.Close(), from.SetDeadline(time.Now().Add(3*time.Minute))))
	t.Cleanup(func() {
		dbtest.Must(t, errors.Join(to.Close(), from.Close())) // at which it ends
		stuck := time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() })
		defer stuck.Stop()
		_ = cmd.Wait()
		_ = os.RemoveAll(profile)
	})

	b := &browser{t: t, to: to, from: bufio.NewReader(from)}
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", params{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", params{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	b.call("Page.enable", nil, nil)
	b.call("Log.enable", nil, nil)
	return b
}

func (b *browser) call(method string, with params, result any) {
	b.t.Helper()
	b.serial++
	command := params{"id": b.serial, "method": method}
	if with != nil {
		command["params"] = with
	}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	dbtest.Must(b.t, err)
	_, err = b.to.Write(append(text, 0))
	dbtest.Must(b.t, err)

	m := b.receive()
	for m.ID != b.serial {
		m = b.receive()
	}
	if m.Error != nil {
		b.t.Fatalf("%s: %s", method, m.Error)
	}
	if result != nil {
		dbtest.Must(b.t, json.Unmarshal(m.Result, result))
	}
}

func (b *browser) receive() (m message) {
	text, err := b.from.ReadBytes(0)
	dbtest.Must(b.t, err)
	dbtest.Must(b.t, json.Unmarshal(bytes.TrimSuffix(text, []byte{0}), &m))
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Log.entryAdded": // such as a style that was refused
		b.t.Errorf("the browser complains: %s", m.Params)
	}
	return m
}

func (b *browser) resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false}, nil)
}

func (b *browser) load(start func()) {
	b.call("Runtime.evaluate", params{"expression": "0"}, nil) // it reads the events so far
	b.loaded = false
	start()
	for !b.loaded {
		b.receive()
	}
}

func (b *browser) open(url string) {
	b.load(func() { b.call("Page.navigate", params{"url": url}, nil) })
}

// click follows the first link or button that a selector finds.
func (b *browser) click(selector string) {
	b.t.Helper()
	b.load(func() { b.eval("document.querySelector('" + selector + "').click()") })
}

// eval returns the value of a script as text.
func (b *browser) eval(script string) string {
	b.t.Helper()
	var out struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	b.call("Runtime.evaluate", params{"expression": "String(" + script + ")"}, &out)
	if out.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", script, out.ExceptionDetails)
	}
	return out.Result.Value
}

func (b *browser) screenshot(file string) {
	var shot struct{ Data []byte }
	b.call("Page.captureScreenshot", nil, &shot)
	dbtest.Must(b.t, os.WriteFile(file, shot.Data, 0o644))
}

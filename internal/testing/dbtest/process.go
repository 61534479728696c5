package dbtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"
)

// FreePort returns a port of the loopback interface on which nothing listens.
func FreePort(t testing.TB) int {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	Must(t, err)
	Must(t, listener.Close())
	return listener.Addr().(*net.TCPAddr).Port
}

// Process is a server that belongs to one test.
type Process struct {
	Address string

	t     testing.TB
	args  []string
	cmd   *exec.Cmd
	ended chan struct{} // closed when cmd has ended
}

// Start runs a command that listens on a port until the test ends. It skips the test
// if the program is not installed.
func Start(t testing.TB, port int, args ...string) *Process {
	t.Helper()
	if _, err := exec.LookPath(args[0]); err != nil {
		t.Skip(err)
	}
	p := &Process{Address: fmt.Sprint("127.0.0.1:", port), t: t, args: args}
	t.Cleanup(p.Kill)
	p.Restart()
	return p
}

// Kill ends the process and its children without warning.
func (p *Process) Kill() {
	if !p.isRunning() {
		return
	}
	pid := p.cmd.Process.Pid
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid)) // where the system lists them
	for child := range strings.FieldsSeq(fmt.Sprint(pid, " ", string(children))) {
		pid, _ := strconv.Atoi(child)
		if process, err := os.FindProcess(pid); err == nil {
			_ = process.Kill() // it may have ended by itself
		}
	}
	<-p.ended
}

func (p *Process) isRunning() bool {
	select {
	case <-p.ended:
		return false
	default:
		return p.cmd != nil
	}
}

func (p *Process) launch() {
	p.t.Helper()
	cmd, ended := exec.Command(p.args[0], p.args[1:]...), make(chan struct{})
	Must(p.t, cmd.Start())
	p.cmd = cmd
	p.ended = ended
	go func() {
		_ = cmd.Wait() // it is meant to be killed
		close(ended)
	}()
}

// Stall stops the process for a while, and returns at once. What is sent to it meanwhile takes
// effect afterwards. Wait returns when it goes on.
func (p *Process) Stall(d time.Duration) (wait func()) {
	p.t.Helper()
	pid := strconv.Itoa(p.cmd.Process.Pid)
	Run(p.t, "sh", "-c", "kill -STOP "+pid)
	resume := exec.Command("sh", "-c", fmt.Sprint("sleep ", d.Seconds(), "; kill -CONT ", pid))
	Must(p.t, resume.Start())
	return func() { Must(p.t, resume.Wait()) }
}

// Restart kills the process, starts it again, and waits until it listens.
func (p *Process) Restart() {
	p.t.Helper()
	p.Kill()
	Eventually(p.t, func() error {
		if !p.isRunning() { // a server gives up at once while children of the last one are still dying
			p.launch()
		}
		conn, err := net.Dial("tcp", p.Address)
		if err == nil {
			err = conn.Close()
		}
		return err
	})
}

// Eventually waits until try succeeds, for something that gives no signal.
func Eventually(t testing.TB, try func() error) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for err := try(); err != nil; err = try() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

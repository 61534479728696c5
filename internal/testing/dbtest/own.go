package dbtest

import (
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// A Machine is a database server that one test may pause, copy or kill. It commits
// durably. The variable of its engine says that such tests are wanted.
type Machine struct {
	*Process
	Engine Engine
	URL    string
	SQL    *sql.DB

	IsMySQL8 bool // and not MariaDB

	port int
}

// Program returns the path of an installed program, or skips the test.
func Program(t testing.TB, name string) string {
	t.Helper()
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name)
	for _, candidate := range append(debian, name, "/usr/sbin/"+name) {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Skip(name + " is not installed")
	return ""
}

// unprivileged returns the command that runs a program as anybody but root, which
// servers refuse to be.
func unprivileged(t testing.TB, program string, args ...string) []string {
	t.Helper()
	args = append([]string{Program(t, program)}, args...)
	if os.Geteuid() == 0 {
		return append([]string{"setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"}, args...)
	}
	return args
}

// Run runs a command to its end.
func Run(t testing.TB, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir = os.TempDir()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%q: %v\n%s", args, err, out)
	}
}

// openDir returns a temporary directory that an unprivileged server can use.
func openDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "granary") //nolint:usetesting // the parent of t.TempDir is private
	Must(t, err)
	t.Cleanup(func() { Must(t, os.RemoveAll(dir)) })
	Must(t, os.Chmod(dir, 0o777))
	return dir
}

// NewMachine starts an empty server. For MySQL, that is MariaDB unless mysqld is MySQL's.
func NewMachine(t testing.TB, engine Engine) *Machine { return newMachine(t, engine, nil) }

// Standby starts a server that follows m.
func (m *Machine) Standby() *Machine { return newMachine(m.t, m.Engine, m) }

func newMachine(t testing.TB, engine Engine, primary *Machine) *Machine {
	t.Helper()
	Server(t, "GRANARY_"+strings.ToUpper(string(engine)))
	m, data := &Machine{Engine: engine, port: FreePort(t)}, filepath.Join(openDir(t), "data")
	switch {
	case engine == Postgres:
		m.startPostgres(t, data, primary)
	case hasMySQL8(t):
		m.startMySQL8(t, data)
	default:
		m.startMariaDB(t, data)
	}
	var err error
	m.SQL, err = sql.Open(engine.Driver(), m.URL)
	Must(t, err)
	t.Cleanup(func() { _ = m.SQL.Close() }) // the server may be dead
	m.await()
	if engine == MySQL && primary != nil {
		m.follow(primary)
	}
	return m
}

func (m *Machine) startPostgres(t testing.TB, data string, primary *Machine) {
	if primary == nil {
		Run(t, unprivileged(t, "initdb", "--no-sync", "--auth=trust", "--username=granary", "--encoding=UTF8", "--no-locale", data)...)
	} else {
		Run(t, unprivileged(t, "pg_basebackup", "--no-sync", "--checkpoint=fast", "--write-recovery-conf", "--dbname="+primary.URL, "--pgdata="+data)...)
	}
	// Without fsync, commits still outlive the server, though not the machine.
	m.Process = Start(t, m.port, unprivileged(t, "postgres", "-D", data, "-h", "127.0.0.1", "-p", fmt.Sprint(m.port), "-k", "", "-F",
		"--shared_buffers=16MB", "--dynamic_shared_memory_type=mmap")...)
	m.URL = "postgres://granary@" + m.Address + "/postgres?sslmode=disable"
}

func (m *Machine) await() { Eventually(m.t, func() error { return m.SQL.PingContext(m.t.Context()) }) }

// Restart kills the server, starts it again, and waits until it has recovered.
func (m *Machine) Restart() {
	m.Process.Restart()
	m.await()
}

// Exec runs a statement.
func (m *Machine) Exec(statement string) {
	m.t.Helper()
	_, err := m.SQL.ExecContext(m.t.Context(), statement)
	Must(m.t, err)
}

// RedisCluster starts three nodes, and returns them and their URL.
func RedisCluster(t testing.TB) (nodes []*Process, url string) {
	t.Helper()
	var addresses []string
	for range 3 {
		node, _ := OwnStore(t, "redis", "--cluster-enabled", "yes", "--cluster-port", fmt.Sprint(FreePort(t)))
		nodes, addresses = append(nodes, node), append(addresses, node.Address)
	}
	Run(t, append(append([]string{Program(t, "redis-cli"), "--cluster", "create"}, addresses...), "--cluster-yes")...)
	for _, address := range addresses {
		Eventually(t, func() error {
			out, err := exec.CommandContext(t.Context(), "redis-cli", "-u", "redis://"+address, "cluster", "info").Output()
			if err == nil && !strings.Contains(string(out), "cluster_state:ok") {
				err = fmt.Errorf("the cluster is not ready: %s", out)
			}
			return err
		})
	}
	return nodes, fmt.Sprintf("redis://%s?addr=%s&addr=%s", addresses[0], addresses[1], addresses[2])
}

// Bouncer starts PgBouncer before the server with a URL, and returns its own. It is in transaction
// mode with two server connections, unless further lines of its settings say otherwise.
func Bouncer(t testing.TB, server string, settings ...string) string {
	t.Helper()
	upstream, err := pgconn.ParseConfig(server)
	Must(t, err)
	port := FreePort(t)
	file := filepath.Join(openDir(t), "pgbouncer.ini")
	Must(t, os.WriteFile(file, fmt.Appendf(nil, `[databases]
postgres = host=127.0.0.1 port=%d user=granary
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
server_login_retry = 0
%s
`, upstream.Port, port, strings.Join(settings, "\n")), 0o644))
	return "postgres://granary@" + Start(t, port, unprivileged(t, "pgbouncer", file)...).Address + "/postgres?sslmode=disable"
}

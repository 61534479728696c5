package dbtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// This file starts a Machine as MariaDB or as MySQL.

func hasMySQL8(t testing.TB) bool {
	version, err := exec.CommandContext(t.Context(), "mysqld", "--version").Output()
	return err == nil && !strings.Contains(string(version), "MariaDB")
}

func (m *Machine) startMariaDB(t testing.TB, data string) {
	common := []string{"--no-defaults", "--datadir=" + data, "--innodb-log-file-size=8M", "--innodb-buffer-pool-size=16M", "--tmpdir=" + filepath.Dir(data)}
	Run(t, unprivileged(t, "mariadb-install-db", append(common, "--auth-root-authentication-method=normal")...)...)
	m.Process = Start(t, m.port, unprivileged(t, "mariadbd", append(common, "--bind-address=127.0.0.1", fmt.Sprint("--port=", m.port),
		"--socket="+data+"/socket", "--log-bin", fmt.Sprint("--server-id=", m.port), "--innodb-flush-log-at-trx-commit=2")...)...)
	m.URL = "root@tcp(" + m.Address + ")/test"
}

func (m *Machine) startMySQL8(t testing.TB, data string) {
	dir := filepath.Dir(data)
	setUp := filepath.Join(dir, "setup.sql")
	Must(t, os.WriteFile(setUp, []byte("CREATE DATABASE test;\n"), 0o644))
	common := []string{"--no-defaults", "--datadir=" + data, "--innodb-buffer-pool-size=16M", "--innodb-flush-method=nosync", "--tmpdir=" + dir}
	Run(t, unprivileged(t, "mysqld", append(common, "--initialize-insecure", "--init-file="+setUp)...)...)
	m.Process = Start(t, m.port, unprivileged(t, "mysqld", append(common, "--bind-address=127.0.0.1", fmt.Sprint("--port=", m.port),
		"--socket="+data+"/socket", "--mysqlx=OFF", fmt.Sprint("--server-id=", m.port), "--gtid-mode=ON", "--enforce-gtid-consistency")...)...)
	m.URL = "root@tcp(" + m.Address + ")/test"
	m.IsMySQL8 = true
}

func (m *Machine) follow(primary *Machine) {
	change := "CHANGE MASTER TO master_host = '127.0.0.1', master_port = %d, master_user = 'root', master_use_gtid = slave_pos"
	if m.IsMySQL8 {
		change = "CHANGE REPLICATION SOURCE TO source_host = '127.0.0.1', source_port = %d, source_user = 'root', source_auto_position = 1"
	}
	m.Exec(fmt.Sprintf(change, primary.port))
	m.Exec("START REPLICA")
}

package main

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"

	gomysql "github.com/go-sql-driver/mysql"

	"github.com/granary-go/granary/mysql"
)

// mysqlURL takes what follows the scheme. Of its parameters, only those about the user, the
// socket and TLS count, since the driver would take the others for the server's variables.
func mysqlURL(rest string) (*source, error) {
	if strings.Contains(rest, "@tcp(") || strings.Contains(rest, "@unix(") { // golang-migrate puts a scheme before a DSN
		return mysqlDSN(strings.TrimPrefix(rest, "//"))
	}
	u, err := url.Parse("mysql:" + rest)
	if err != nil || u.Opaque != "" {
		return nil, errURL
	}
	_, parameters, err := splitQuery(rest)
	if err != nil {
		return nil, err
	}
	password, _ := u.User.Password()
	config := gomysql.NewConfig()
	config.User = cmp.Or(u.User.Username(), parameters.Get("user"))
	config.Passwd = cmp.Or(password, parameters.Get("password"))
	config.DBName = strings.TrimPrefix(u.Path, "/")
	config.Net = "tcp"
	config.Addr = net.JoinHostPort(cmp.Or(u.Hostname(), "localhost"), cmp.Or(u.Port(), "3306"))
	socket := cmp.Or(parameters.Get("socket"), parameters.Get("unix_socket"))
	if socket != "" {
		config.Net, config.Addr = "unix", socket
	}
	config.TLSConfig, err = tlsOf(parameters)
	if err != nil {
		return nil, err
	}
	return mysqlDSN(config.FormatDSN())
}

// tlsModes are the driver's, the weakest first.
var tlsModes = []string{"", "false", "preferred", "skip-verify", "true"}

// tlsSettings has the driver's mode for each way to ask for one, in lower case without - and _.
var tlsSettings = map[string]string{
	"tls=false": "false", "tls=preferred": "preferred", "tls=skipverify": "skip-verify", "tls=true": "true",
	"sslmode=disable": "false", "sslmode=disabled": "false", "sslmode=preferred": "preferred",
	"sslmode=require": "skip-verify", "sslmode=required": "skip-verify", "sslmode=trust": "skip-verify",
	"sslmode=verifyca": "true", "sslmode=verifyfull": "true", "sslmode=verifyidentity": "true",
	"ssl=false": "false", "ssl=true": "true",
	"usessl=false": "false", "usessl=true": "skip-verify", "requiressl=false": "", "requiressl=true": "skip-verify",
	"verifyservercertificate=false": "", "verifyservercertificate=true": "true",
	"sslaccept=acceptinvalidcerts": "skip-verify", "sslaccept=strict": "true",
}

// tlsOf returns the strongest mode that the parameters ask for. It refuses one about TLS that
// it does not know, lest the connection be weaker than was meant.
func tlsOf(parameters url.Values) (string, error) {
	plain := strings.NewReplacer("-", "", "_", "")
	strongest := 0
	for name := range parameters {
		mode, known := tlsSettings[plain.Replace(strings.ToLower(name+"="+parameters.Get(name)))]
		if !known && aboutTLS.MatchString(name) {
			return "", fmt.Errorf("the URL's parameter %q is not supported with that value; use tls=true, skip-verify, preferred or false", name)
		}
		strongest = max(strongest, slices.Index(tlsModes, mode))
	}
	return tlsModes[strongest], nil
}

var aboutTLS = regexp.MustCompile(`(?i)ssl|tls|certificate`)

func mysqlDSN(dsn string) (*source, error) {
	config, err := gomysql.ParseDSN(dsn)
	if err != nil {
		return nil, withoutAddress(err, dsn)
	}
	return &source{backend: mysql.DSN(dsn), description: fmt.Sprintf("the MySQL database %q at %s", config.DBName, config.Addr)}, nil
}

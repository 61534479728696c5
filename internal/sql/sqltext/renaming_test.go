package sqltext

import "testing"

func TestRenamingOf(t *testing.T) {
	for sql, want := range map[string]Renaming{
		"SET search_path = a":                              ForSession,
		"set session SCHEMA 'a'":                           ForSession,
		`SET "search_path" TO a`:                           ForSession,
		"SET ROLE tenant":                                  ForSession,
		"SET SESSION AUTHORIZATION tenant":                 ForSession,
		"RESET ALL":                                        ForSession,
		"SELECT 1; /* then */ SET search_path = a":         ForSession,
		"SELECT pg_catalog.set_config('role', $1, false)":  ForSession,
		"SELECT set_config($1, $2, $3)":                    ForSession,
		"SET LOCAL search_path = a":                        ForTransaction,
		"SET LOCAL ROLE tenant":                            ForTransaction,
		"SELECT SET_CONFIG('search_path', f(a, b), true)":  ForTransaction,
		"SET statement_timeout = 5":                        NoRenaming,
		"SET CONSTRAINTS ALL DEFERRED":                     NoRenaming,
		"SELECT set_config('app.tenant', $1, false)":       NoRenaming,
		"UPDATE member SET role = 'SET search_path = a'":   NoRenaming,
		"SELECT set_config FROM t WHERE set_config IN (1)": NoRenaming,
		"SELECT set_config(":                               NoRenaming,
		"SET":                                              NoRenaming,
	} {
		if got := RenamingOf(sql, Postgres); got != want {
			t.Errorf("%s: got %d, want %d", sql, got, want)
		}
	}
	if RenamingOf("use shop", MySQL) != ForSession || RenamingOf("SET @role = 1", MySQL) != NoRenaming {
		t.Error("MySQL has USE, and nothing else")
	}
}

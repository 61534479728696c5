package dbtest

import (
	"context"
	"log/slog"
	"regexp"
	"slices"
	"sync"
)

// Log is a slog.Handler that keeps the text of statements.
type Log struct {
	mu         sync.Mutex
	statements []string
}

// Enabled implements slog.Handler.
func (l *Log) Enabled(context.Context, slog.Level) bool { return true }

// WithAttrs implements slog.Handler.
func (l *Log) WithAttrs([]slog.Attr) slog.Handler { return l }

// WithGroup implements slog.Handler.
func (l *Log) WithGroup(string) slog.Handler { return l }

// Handle implements slog.Handler.
func (l *Log) Handle(_ context.Context, r slog.Record) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	r.Attrs(func(a slog.Attr) bool {
		if a.Key == "sql" && r.Message == "granary: statement" {
			l.statements = append(l.statements, a.Value.String())
		}
		return true
	})
	return nil
}

// Take returns the statements since the last call.
func (l *Log) Take() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	taken := l.statements
	l.statements = nil
	return taken
}

var write = regexp.MustCompile(`^(WITH found AS \()?(INSERT|UPDATE|DELETE)`)

// TakeWrites is Take for the inserts, updates and deletes.
func (l *Log) TakeWrites() []string {
	return slices.DeleteFunc(l.Take(), func(s string) bool { return !write.MatchString(s) })
}

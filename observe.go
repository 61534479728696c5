package granary

import (
	"context"
	"log/slog"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/sqlwatch"
)

// WithLogger logs each statement at the debug level, with the attributes sql,
// duration and rows, and error if it failed. Values stay out of the log, also
// those that a driver's error would quote.
func WithLogger(logger *slog.Logger) Option {
	return Option{func(s *settings) { s.logger = logger }}
}

// WithLoggedArguments adds each statement's values to the log, as args, and
// errors in full. The values may be personal or secret.
func WithLoggedArguments() Option {
	return Option{func(s *settings) { s.logArguments = true }}
}

// WithObserver tells o of all the DB's statements, whatever their context. A
// recording that is made with sqlwatch.Record needs no option.
func WithObserver(o sqlwatch.Observer) Option {
	return Option{func(s *settings) { s.observers = append(s.observers, o) }}
}

// observe is the backend's observer.
func (s *settings) observe(ctx context.Context, b *backend.Batch) (context.Context, func(*backend.Statement)) {
	observers := s.observers
	logs := s.logger != nil && s.logger.Enabled(ctx, slog.LevelDebug)
	switch b.Audience {
	case backend.CallerOnly:
		observers, logs = nil, false
	case backend.PoolOnly:
		if own := sqlwatch.Start(ctx); own != nil {
			ctx = own.Below(ctx)
		}
	}
	call := sqlwatch.Start(ctx, observers...)
	if !logs && call == nil {
		return ctx, nil
	}
	below, continued := ctx, b.Continued
	if call != nil {
		below = call.Below(ctx)
	}
	return below, func(st *backend.Statement) {
		if logs {
			s.log(ctx, st)
		}
		if call == nil {
			return
		}
		report := sqlwatch.Statement{
			SQL: st.SQL, Args: st.Args, System: st.System, Start: st.Start, Duration: st.Duration, Rows: st.Rows, Err: st.Err,
			RoundTrips: st.RoundTrips, Intended: continued, Fetch: b.Hint,
		}
		if st.Housekeeping || st.Control {
			report.Kind = sqlwatch.Other
		} else {
			continued = true // one call is not a loop, however many statements it takes
		}
		call.Report(report)
	}
}

func (s *settings) log(ctx context.Context, st *backend.Statement) {
	message := "granary: statement"
	if st.Housekeeping {
		message = "granary: catalog"
	}
	attrs := []slog.Attr{slog.String("sql", st.SQL), slog.Duration("duration", st.Duration), slog.Int64("rows", st.Rows)}
	if s.logArguments && len(st.Args) > 0 {
		attrs = append(attrs, slog.Any("args", st.Args))
	}
	if st.Err != nil && s.logArguments {
		attrs = append(attrs, slog.String("error", st.Err.Error()))
	} else if st.Err != nil {
		attrs = append(attrs, slog.String("error", fault.Summary(st.Err)))
	}
	s.logger.LogAttrs(ctx, slog.LevelDebug, message, attrs...)
}

func (s *settings) cacheEvent(ctx context.Context, region string, counts cache.Stats) {
	sqlwatch.ReportCache(ctx, sqlwatch.CacheEvent{
		Region: region, Hits: counts.Hits, Misses: counts.Misses, Invalidations: counts.Invalidations, Evictions: counts.Evictions,
	}, s.observers...)
}

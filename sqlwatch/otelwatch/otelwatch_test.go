package otelwatch_test

import (
	"fmt"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch/otelwatch"
)

func TestSpansAndMetrics(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		spans, reader := tracetest.NewSpanRecorder(), metric.NewManualReader()
		tracing := trace.NewTracerProvider(trace.WithSpanProcessor(spans))
		observer, err := otelwatch.New(otelwatch.Config{TracerProvider: tracing, MeterProvider: metric.NewMeterProvider(metric.WithReader(reader))})
		dbtest.Must(t, err)
		db := env.Open(granary.WithObserver(observer))

		ctx, parent := tracing.Tracer("test").Start(t.Context(), "request")
		_, err = granary.Select[string](db, "SELECT 'hush' UNION ALL SELECT ?", "hush").All(ctx)
		dbtest.Must(t, err)
		_, _ = db.Exec(ctx, "DELETE FROM nowhere")

		var told string
		for _, s := range spans.Ended() {
			attrs := attribute.NewSet(s.Attributes()...)
			told += fmt.Sprintln(s.Name(), s.SpanKind(), s.Status().Code, s.Parent().SpanID() == parent.SpanContext().SpanID(), attrs.Encoded(attribute.DefaultEncoder()))
		}
		dbtest.Mentions(t, told, "SELECT client Unset true", "db.query.text=SELECT ? UNION ALL SELECT ?", "db.response.returned_rows=2",
			"db.system.name="+env.Pick("sqlite", "postgresql", "mysql"), "otelwatch_test.go",
			"DELETE client Error true", "error.type="+env.Pick("*sqlite.Error", "42P01", "*mysql.MySQLError"))
		if strings.Contains(told, "hush") {
			t.Errorf("a value was exported:\n%s", told)
		}

		var metrics metricdata.ResourceMetrics
		dbtest.Must(t, reader.Collect(ctx, &metrics))
		duration := metrics.ScopeMetrics[0].Metrics[0]
		if points := duration.Data.(metricdata.Histogram[float64]).DataPoints; duration.Name != "db.client.operation.duration" || len(points) != 2 || points[0].Sum <= 0 {
			t.Errorf("got %+v", duration)
		}
	})
}

package caching

import (
	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/values/value"
)

// Rows takes rows of plain values. Their payload is the number of columns, their
// names, and then the cells.
type Rows struct {
	Start func(names []string) error // also forgets earlier rows
	Each  func([]value.Value) error
}

// Load runs read, which passes on its columns and rows. With record, it returns their payload.
func (r Rows) Load(record bool, read func(Rows) error) (string, error) {
	if !record {
		return "", read(r)
	}
	var payload []byte
	err := read(Rows{
		Start: func(names []string) error {
			payload = value.Int(int64(len(names))).AppendPacked(payload[:0])
			for _, name := range names {
				payload = value.Text(name).AppendPacked(payload)
			}
			return r.Start(names)
		},
		Each: func(row []value.Value) error {
			for _, cell := range row {
				payload = cell.AppendPacked(payload)
			}
			return r.Each(row)
		},
	})
	return string(payload), err
}

// Replay passes on the columns and rows in a payload.
func (r Rows) Replay(payload string) error {
	width, payload, ok := value.UnpackOne(payload)
	if !ok || width.Num() < 1 || width.Num() > int64(len(payload)) {
		return assemble.ErrPayload
	}
	row := make([]value.Value, width.Num())
	payload, ok = value.UnpackInto(row, payload)
	if !ok {
		return assemble.ErrPayload
	}
	names := make([]string, len(row))
	for i, name := range row {
		names[i] = name.Str()
	}
	if err := r.Start(names); err != nil {
		return err
	}
	for payload != "" {
		payload, ok = value.UnpackInto(row, payload)
		if !ok {
			return assemble.ErrPayload
		}
		if err := r.Each(row); err != nil {
			return err
		}
	}
	return nil
}

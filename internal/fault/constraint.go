package fault

// ConstraintError says which constraint has refused a write. Package granary exports and documents it.
type ConstraintError struct {
	Table  string
	Name   string
	Fields []string

	columns []string
	cause   error
}

// Violation returns err, which is an ErrConstraint, with what an engine has said of it.
func Violation(err error, table, name string, columns []string) *ConstraintError {
	return &ConstraintError{Table: table, Name: name, columns: columns, cause: err}
}

// ColumnsOf returns the columns that the engine has named.
func ColumnsOf(e *ConstraintError) []string { return e.columns }

// Error returns the engine's own message.
func (e *ConstraintError) Error() string { return e.Unwrap().Error() }

// Unwrap returns an error that is an ErrConstraint.
func (e *ConstraintError) Unwrap() error {
	if e.cause == nil {
		return ErrConstraint
	}
	return e.cause
}

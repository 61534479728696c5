package desk

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// The most characters that a text may have.
const (
	maxLine = 200
	maxBody = 10_000
)

// A RuleError says which rule a change would break, in words that are fit for a client.
type RuleError string

func (e RuleError) Error() string { return string(e) }

func checkText(field, text string, limit int) error {
	if strings.TrimSpace(text) == "" {
		return RuleError(field + " is required")
	}
	if utf8.RuneCountInString(text) > limit {
		return RuleError(fmt.Sprintf("%s is longer than %d characters", field, limit))
	}
	return nil
}

func checkMessage(author, body string) error {
	if err := checkText("author", author, maxLine); err != nil {
		return err
	}
	return checkText("body", body, maxBody)
}

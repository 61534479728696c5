// Package outbox holds the tests that both example outboxes must pass. The code to copy
// is in packages orders, riveroutbox and watermilloutbox.
package outbox

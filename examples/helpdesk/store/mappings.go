package store

import (
	"github.com/granary-go/granary/examples/helpdesk/desk"
	"github.com/granary-go/granary/mapping"
)

var customerMapping = mapping.Of[desk.Customer, int64]("customer",
	mapping.Generated(),
	mapping.Version("version"),
	mapping.Tenant("tenant"),
	mapping.CreatedAt("created_at"),
	mapping.Events("events"),
	mapping.Cached(), // every ticket shows its customer, who seldom changes
	mapping.Unique("tenant", "email"),
	mapping.Index("tenant", "name"),
)

var ticketMapping = mapping.Of[desk.Ticket, int64]("ticket",
	mapping.Generated(),
	mapping.Version("version"),
	mapping.Tenant("tenant"),
	mapping.SoftDelete("deleted_at"),
	mapping.CreatedAt("created_at"),
	mapping.UpdatedAt("updated_at"),
	mapping.Events("events"),
	mapping.Required("customer"),
	mapping.References("customer", "customer"),
	mapping.TimeLayout("updatedAt", ""), // so that SQLite, too, reads a page from the index
	mapping.Index("tenant", "updatedAt"),
	mapping.Index("tenant", "status", "updatedAt"),
	mapping.Children("timeline", "ticket_entry",
		mapping.Position("position"),
		mapping.Required(""), // the entry itself: it is never nil, so its kind is NOT NULL
		mapping.Kinds("kind",
			mapping.Case[desk.Reply]("reply"),
			mapping.Case[desk.Note]("note"),
			mapping.Case[desk.StatusChange]("status_change"),
		),
	),
)

var messageMapping = mapping.Of[Message, int64]("outbox",
	mapping.Generated(),
	mapping.Tenant("Tenant"),
	mapping.CreatedAt("created_at"),
	mapping.JSON("Payload"),
)

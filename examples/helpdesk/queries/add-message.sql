INSERT INTO messages (ticket_id, body) VALUES ($1, $2)

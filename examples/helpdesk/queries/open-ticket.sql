INSERT INTO tickets (subject) VALUES ($1) RETURNING id

INSERT INTO agents (email) VALUES ($1) RETURNING id

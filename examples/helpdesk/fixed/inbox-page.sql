SELECT id, subject FROM tickets
ORDER BY created_at, id
LIMIT $1 OFFSET $2

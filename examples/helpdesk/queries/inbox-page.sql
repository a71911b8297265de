SELECT id, subject FROM tickets
ORDER BY created_at
LIMIT $1 OFFSET $2

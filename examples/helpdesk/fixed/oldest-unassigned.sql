SELECT id, subject FROM tickets
WHERE agent_id IS NULL
ORDER BY created_at, id
LIMIT 1

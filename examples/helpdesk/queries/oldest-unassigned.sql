SELECT id, subject FROM tickets
WHERE agent_id IS NULL
LIMIT 1

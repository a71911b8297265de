SELECT string_agg(body, ' / ' ORDER BY id) AS transcript
FROM messages
WHERE ticket_id = $1

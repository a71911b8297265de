SELECT string_agg(body, ' / ') AS transcript
FROM messages
WHERE ticket_id = $1

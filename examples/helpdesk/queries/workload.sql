SELECT a.email, count(t.id)::int AS tickets
FROM agents a LEFT JOIN tickets t ON t.agent_id = a.id
GROUP BY a.email

UPDATE tickets SET agent_id = $2 WHERE id = $1

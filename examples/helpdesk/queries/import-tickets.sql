INSERT INTO tickets (subject) SELECT unnest($1::text[])

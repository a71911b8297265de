SELECT subject FROM tickets WHERE strpos(lower(subject), lower($1)) > 0

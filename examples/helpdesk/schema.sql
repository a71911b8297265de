CREATE TABLE agents (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  email text NOT NULL UNIQUE
);

CREATE TABLE tickets (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  subject text NOT NULL,
  agent_id int REFERENCES agents,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE messages (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  ticket_id int NOT NULL REFERENCES tickets,
  body text NOT NULL
);

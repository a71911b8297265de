CREATE TYPE mood AS ENUM ('calm', 'stormy');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE author (id serial PRIMARY KEY, name text NOT NULL UNIQUE, mood mood, portrait bytea);
CREATE TABLE post (
  id bigint GENERATED ALWAYS AS IDENTITY,
  author_id int REFERENCES author,
  words positive,
  tags text[],
  PRIMARY KEY (id)
) PARTITION BY HASH (id);
CREATE TABLE post_even PARTITION OF post FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE post_odd PARTITION OF post FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE INDEX ON author (lower(name)) WHERE mood = 'calm';
CREATE STATISTICS author_moods ON name, mood FROM author;
CREATE VIEW some_authors AS SELECT * FROM author LIMIT 5;
CREATE FUNCTION any_author() RETURNS text LANGUAGE sql AS $$ SELECT name FROM author LIMIT 1 $$;
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$;
CREATE TRIGGER touch BEFORE UPDATE ON author FOR EACH ROW EXECUTE FUNCTION touch();
CREATE POLICY calm ON author USING (mood = 'calm');
COMMENT ON TABLE author IS 'Écrivains';
GRANT SELECT ON author TO PUBLIC;

INSERT INTO author (name, mood, portrait) SELECT E'Zoë\t' || n, 'calm', int4send(n) FROM generate_series(1, 500) n;
INSERT INTO post (author_id, words, tags) SELECT 1 + n % 500, n, ARRAY['a', n::text] FROM generate_series(1, 20000) n;
SELECT lo_from_bytea(4242, 'a large object');

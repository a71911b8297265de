-- The schema that orms.sql and proofs.sql run against. It loads on PostgreSQL 11 to 18.
CREATE EXTENSION citext;
CREATE TYPE post_state AS ENUM ('draft', 'live', 'gone');
CREATE DOMAIN big_id AS bigint;

CREATE TABLE users (
  id bigserial PRIMARY KEY,
  uid uuid NOT NULL UNIQUE,
  email varchar(255) NOT NULL UNIQUE,
  login varchar(50) NOT NULL,
  alias citext NOT NULL UNIQUE,
  token text UNIQUE,
  name text NOT NULL,
  team_id bigint,
  active boolean NOT NULL,
  tags text[] NOT NULL DEFAULT '{}',
  settings jsonb NOT NULL DEFAULT '{}',
  created_at timestamp NOT NULL
);
CREATE UNIQUE INDEX ON users (lower(login));
CREATE UNIQUE INDEX ON users (team_id, name) WHERE active;
CREATE UNIQUE INDEX ON users ((settings ->> 'key'));

CREATE TABLE teams (id big_id PRIMARY KEY, name text NOT NULL, parent_id bigint);
CREATE TABLE profiles (id bigint PRIMARY KEY, user_id bigint NOT NULL UNIQUE, bio text);
CREATE TABLE posts (
  id bigint PRIMARY KEY,
  user_id bigint NOT NULL,
  slug varchar(100) NOT NULL,
  title text NOT NULL,
  state post_state NOT NULL,
  kind varchar(20) NOT NULL,
  score int NOT NULL,
  created_at timestamptz NOT NULL
);
CREATE UNIQUE INDEX ON posts (slug) WHERE state = 'live';
CREATE UNIQUE INDEX ON posts (score) WHERE state <> 'gone';
CREATE UNIQUE INDEX ON posts (user_id) WHERE kind IN ('pinned', 'bio');
CREATE UNIQUE INDEX ON posts (title) WHERE score > 100 OR kind = 'page';
CREATE TABLE comments (id bigint PRIMARY KEY, post_id bigint NOT NULL, body text NOT NULL, created_at timestamptz NOT NULL);
CREATE TABLE tags (id int PRIMARY KEY, name text NOT NULL, UNIQUE (name) INCLUDE (id));
CREATE TABLE post_tags (post_id bigint, tag_id int, PRIMARY KEY (post_id, tag_id));

CREATE TABLE seats (id int PRIMARY KEY, place int NOT NULL UNIQUE DEFERRABLE);
CREATE TABLE nicknames (id int PRIMARY KEY, nickname citext NOT NULL);
CREATE UNIQUE INDEX ON nicknames ((nickname::text));
CREATE TABLE events (id int, day date, payload text, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
CREATE TABLE events_2024 PARTITION OF events FOR VALUES FROM ('2024-01-01') TO ('2025-01-01');
CREATE TABLE pg_search_documents (id int PRIMARY KEY, content text);
CREATE SCHEMA archive;
CREATE TABLE archive.posts (id bigint, title text);

CREATE VIEW live_posts (post_id, slug, author, title) AS
  SELECT p.id, p.slug, u.email, p.title FROM posts p JOIN users u ON u.id = p.user_id WHERE p.state = 'live';
CREATE VIEW post_counts AS SELECT user_id, count(*) AS posts FROM posts GROUP BY user_id;
CREATE VIEW post_comments AS SELECT p.id, c.body FROM posts p JOIN comments c ON c.post_id = p.id;
CREATE VIEW newest_posts AS SELECT * FROM posts ORDER BY created_at DESC, id;
CREATE MATERIALIZED VIEW team_sizes AS SELECT team_id, count(*) AS size FROM users GROUP BY team_id;
CREATE UNIQUE INDEX ON team_sizes (team_id);

CREATE FUNCTION current_user_id() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT 3::bigint';
CREATE FUNCTION some_id() RETURNS bigint VOLATILE LANGUAGE sql AS 'SELECT (random() * 20)::bigint';
CREATE FUNCTION posts_of(bigint) RETURNS SETOF posts STABLE LANGUAGE sql AS 'SELECT * FROM posts WHERE user_id = $1';
CREATE AGGREGATE product(numeric) (sfunc = numeric_mul, stype = numeric);
CREATE FUNCTION words(users) RETURNS SETOF text STABLE LANGUAGE sql AS $$ SELECT regexp_split_to_table($1.name, ' ') $$;

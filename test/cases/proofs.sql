-- Statements against blog.sql that sit on either side of each step of a proof. They are model-written and model-labelled.
-- A rule with a question mark is an unverified finding.

-- case: a deferrable key
-- expect: unordered-limit
SELECT * FROM seats WHERE place = 1 LIMIT 1;

-- case: a partitioned table's key
-- expect: none
SELECT * FROM events WHERE id = 1 AND day = '2024-02-01' LIMIT 1;

-- case: a key with INCLUDE
-- expect: none
SELECT * FROM tags WHERE name = 'a' LIMIT 1;

-- case: a materialized view's key
-- expect: none
SELECT * FROM team_sizes WHERE team_id = 1 LIMIT 1;

-- case: another schema's table of the same name
-- expect: unordered-limit
SELECT * FROM archive.posts WHERE id = 1 LIMIT 1;

-- case: bigint against float8
-- expect: unordered-limit
SELECT * FROM posts WHERE id = 1::float8 LIMIT 1;

-- case: a domain over bigint against a float function
-- expect: unordered-limit
SELECT * FROM teams WHERE id = power(2, 60) LIMIT 1;

-- case: int against float8
-- expect: none
SELECT * FROM tags WHERE id = 1::float8 LIMIT 1;

-- case: varchar against char, which ignores trailing spaces
-- expect: unordered-limit
SELECT * FROM users WHERE email = 'a'::char(5) LIMIT 1;

-- case: a key cast to text
-- expect: none
SELECT * FROM users WHERE uid::text = $1 LIMIT 1;

-- case: a key cut short by a cast
-- expect: unordered-limit
SELECT * FROM users WHERE email::varchar(3) = $1 LIMIT 1;

-- case: a text key compared without case
-- expect: unordered-limit
SELECT * FROM users WHERE email::citext = $1 LIMIT 1;

-- case: a citext key
-- expect: none
SELECT * FROM users WHERE alias = $1 LIMIT 1;

-- case: a citext column whose index minds case
-- expect: unordered-limit
SELECT * FROM nicknames WHERE nickname = 'ann' LIMIT 1;

-- case: a sort under another exact collation
-- expect: none
SELECT * FROM users ORDER BY email COLLATE "C" LIMIT 1;

-- case: a stable function
-- expect: none
SELECT * FROM users WHERE id = current_user_id() LIMIT 1;

-- case: a volatile function
-- expect: unordered-limit
SELECT * FROM users WHERE id = some_id() LIMIT 1;

-- case: a setting
-- expect: none
SELECT * FROM users WHERE id = current_setting('app.user')::bigint LIMIT 1;

-- case: a scalar subquery
-- expect: none
SELECT * FROM users WHERE id = (SELECT max(user_id) FROM posts) LIMIT 1;

-- case: a correlated scalar subquery
-- expect: unordered-limit
SELECT * FROM users u WHERE id = (SELECT max(user_id) FROM posts WHERE title = u.name) LIMIT 1;

-- case: a key equal to another column
-- expect: unordered-limit
SELECT * FROM users WHERE id = team_id LIMIT 1;

-- case: IS NOT DISTINCT FROM on a nullable key
-- expect: unordered-limit
SELECT * FROM users WHERE token IS NOT DISTINCT FROM $1 LIMIT 1;

-- case: IS NOT DISTINCT FROM on a primary key
-- expect: none
SELECT * FROM users WHERE id IS NOT DISTINCT FROM $1 LIMIT 1;

-- case: a nullable key without its NULLs
-- expect: none
SELECT * FROM users WHERE token IS NOT NULL ORDER BY token LIMIT 5;

-- case: an expression key as the order
-- expect: none
SELECT * FROM users ORDER BY lower(login) LIMIT 5;

-- case: the column under an expression key
-- expect: none
SELECT * FROM users WHERE login = $1 LIMIT 1;

-- case: a JSON key
-- expect: none
SELECT * FROM users WHERE settings ->> 'key' = $1 LIMIT 1;

-- case: another JSON field
-- expect: unordered-limit
SELECT * FROM users WHERE settings ->> 'theme' = $1 LIMIT 1;

-- case: a JSON key, which can be NULL, as the order
-- expect: ambiguous-order
SELECT * FROM users ORDER BY settings ->> 'key' LIMIT 5;

-- case: a partial index on an enum
-- expect: none
SELECT * FROM posts WHERE slug = $1 AND state = 'live' LIMIT 1;

-- case: a partial index, another value
-- expect: unordered-limit
SELECT * FROM posts WHERE slug = $1 AND state = 'draft' LIMIT 1;

-- case: a partial index, a bound value
-- expect: unordered-limit
SELECT * FROM posts WHERE slug = $1 AND state = $2 LIMIT 1;

-- case: a partial index, a wider list
-- expect: unordered-limit
SELECT * FROM posts WHERE slug = $1 AND state IN ('live', 'draft') LIMIT 1;

-- case: a partial index on a list, one of it
-- expect: none
SELECT * FROM posts WHERE user_id = $1 AND kind = 'bio' LIMIT 1;

-- case: a partial index on a list, as an OR
-- expect: none
SELECT * FROM posts WHERE user_id = $1 AND (kind = 'bio' OR kind = 'pinned') LIMIT 1;

-- case: a partial index with OR, one branch
-- expect: none
SELECT * FROM posts WHERE title = $1 AND score > 100 LIMIT 1;

-- case: a partial index with OR, no branch
-- expect: unordered-limit
SELECT * FROM posts WHERE title = $1 AND score > 10 LIMIT 1;

-- case: a partial index, its predicate negated
-- expect: unordered-limit
SELECT * FROM users WHERE team_id = 1 AND name = 'a' AND NOT active LIMIT 1;

-- case: a partial index, its predicate outside the subquery
-- expect: none
SELECT * FROM (SELECT * FROM posts) p WHERE slug = $1 AND state = 'live' LIMIT 1;

-- case: either of two keys
-- expect: none
SELECT * FROM users WHERE id = 1 OR email = 'a' LIMIT 2;

-- case: either of two keys, one row asked
-- expect: unordered-limit
SELECT * FROM users WHERE id = 1 OR email = 'a' LIMIT 1;

-- case: a key list longer than the limit
-- expect: unordered-limit
SELECT * FROM users WHERE id IN (1, 2, 3) LIMIT 2;

-- case: a key list with an offset
-- expect: unordered-limit
SELECT * FROM users WHERE id IN (1, 2, 3) LIMIT 10 OFFSET 1;

-- case: a key array
-- expect: none
SELECT * FROM users WHERE id = ANY (ARRAY[1, 2]) LIMIT 2;

-- case: a bound key array
-- expect: unordered-limit
SELECT * FROM users WHERE id = ANY ($1) LIMIT 2;

-- case: a key range
-- expect: none
SELECT * FROM users WHERE id BETWEEN 11 AND 20 LIMIT 10;

-- case: a key range one too wide
-- expect: unordered-limit
SELECT * FROM users WHERE id BETWEEN 10 AND 20 LIMIT 10;

-- case: two lists on a composite key
-- expect: none
SELECT * FROM post_tags WHERE post_id IN (1, 2) AND tag_id IN (1, 2, 3) LIMIT 6;

-- case: two lists that multiply past the limit
-- expect: unordered-limit
SELECT * FROM post_tags WHERE post_id IN (1, 2) AND tag_id IN (1, 2, 3) LIMIT 5;

-- case: NOT IN
-- expect: unordered-limit
SELECT * FROM users WHERE id NOT IN (1) LIMIT 1;

-- case: NOT around a key
-- expect: unordered-limit
SELECT * FROM users WHERE NOT (id = 1) LIMIT 1;

-- case: a key in a one-row subquery
-- expect: none
SELECT * FROM users WHERE id IN (SELECT user_id FROM posts WHERE id = 1) LIMIT 1;

-- case: ON makes nothing constant on the preserved side
-- expect: unordered-limit
SELECT u.* FROM users u LEFT JOIN profiles p ON u.id = 1 AND p.user_id = u.id LIMIT 1;

-- case: the nullable side's key
-- expect: ambiguous-order
SELECT u.* FROM users u LEFT JOIN profiles p ON p.user_id = u.id ORDER BY p.id LIMIT 5;

-- case: the nullable side's key, once it must match
-- expect: none
SELECT u.* FROM users u LEFT JOIN profiles p ON p.user_id = u.id WHERE p.bio LIKE 'a%' ORDER BY p.id LIMIT 5;

-- case: a constant from the nullable side
-- expect: unordered-limit
SELECT s.one FROM users u LEFT JOIN (SELECT user_id, 1 AS one FROM profiles) s ON s.user_id = u.id LIMIT 1;

-- case: both keys of a left join to many
-- expect: none
SELECT * FROM users u LEFT JOIN posts p ON p.user_id = u.id ORDER BY u.id, p.id LIMIT 5;

-- case: a right join to one
-- expect: none
SELECT * FROM profiles p RIGHT JOIN users u ON p.user_id = u.id ORDER BY u.id LIMIT 5;

-- case: one key of a full join
-- expect: ambiguous-order
SELECT * FROM users u FULL JOIN profiles p ON p.user_id = u.id ORDER BY u.id LIMIT 5;

-- case: both keys of a full join
-- expect: none
SELECT * FROM users u FULL JOIN profiles p ON p.user_id = u.id ORDER BY u.id, p.id LIMIT 5;

-- case: USING
-- expect: none
SELECT * FROM posts JOIN profiles USING (user_id) ORDER BY posts.id LIMIT 5;

-- case: NATURAL
-- expect: none
SELECT * FROM tags NATURAL JOIN seats WHERE id = 1 LIMIT 1;

-- case: a self-join
-- expect: unordered-limit
SELECT b.* FROM posts a JOIN posts b ON b.user_id = a.user_id WHERE a.id = 1 LIMIT 1;

-- case: a CTE used twice
-- expect: unordered-limit
WITH p AS (SELECT * FROM posts) SELECT b.* FROM p a, p b WHERE a.id = 1 LIMIT 1;

-- case: a CTE with renamed columns
-- expect: none
WITH p (k, v) AS (SELECT id, title FROM posts) SELECT * FROM p WHERE k = 1 LIMIT 1;

-- case: an alias list that swaps names
-- expect: unordered-limit
SELECT * FROM post_tags AS t (tag_id, x) WHERE tag_id = 1 LIMIT 1;

-- case: a lateral top one
-- expect: none
SELECT u.id, p.title FROM users u, LATERAL (SELECT title FROM posts WHERE user_id = u.id ORDER BY id LIMIT 1) p ORDER BY u.id LIMIT 5;

-- case: a lateral top two
-- expect: ambiguous-order
SELECT u.id, p.title FROM users u, LATERAL (SELECT title FROM posts WHERE user_id = u.id ORDER BY id LIMIT 2) p ORDER BY u.id LIMIT 5;

-- case: a lateral row is constant for one outer row only
-- expect: unordered-limit
SELECT l.n FROM users u, LATERAL (SELECT u.name AS n) l LIMIT 1;

-- case: a lateral expression over both
-- expect: unordered-limit
SELECT l.n FROM users u, LATERAL (SELECT t.id + u.id AS n FROM tags t WHERE t.id = 1) l LIMIT 1;

-- case: a view's key, renamed
-- expect: none
SELECT * FROM live_posts WHERE post_id = 1 LIMIT 1;

-- case: a partial index that a view's filter implies
-- expect: none
SELECT * FROM live_posts WHERE slug = 'a' LIMIT 1;

-- case: a grouped view
-- expect: none
SELECT * FROM post_counts ORDER BY posts DESC, user_id LIMIT 5;

-- case: a view that repeats its key
-- expect: unordered-limit
SELECT * FROM post_comments WHERE id = 1 LIMIT 1;

-- case: a sorted view
-- expect: none
SELECT * FROM newest_posts LIMIT 5;

-- case: a sorted subquery
-- expect: none
SELECT * FROM (SELECT * FROM posts ORDER BY id) p WHERE score > 0 LIMIT 5;

-- case: a subquery sorted with ties
-- expect: ambiguous-order
SELECT * FROM (SELECT * FROM posts ORDER BY score) p LIMIT 5;

-- case: a sorted subquery under DISTINCT
-- expect: discarded-order, unordered-limit
SELECT DISTINCT title FROM (SELECT * FROM posts ORDER BY id) p LIMIT 5;

-- case: a subquery no longer than the limit
-- expect: none
SELECT * FROM (SELECT * FROM posts ORDER BY id LIMIT 3) p JOIN users u ON u.id = p.user_id LIMIT 3;

-- case: a grouping expression, repeated
-- expect: none
SELECT date_trunc('day', created_at), count(*) FROM posts GROUP BY 1 ORDER BY date_trunc('day', created_at) LIMIT 5;

-- case: a grouping expression, with another literal
-- expect: ambiguous-order
SELECT date_trunc('day', created_at), count(*) FROM posts GROUP BY 1, date_trunc('year', created_at) ORDER BY date_trunc('year', created_at) LIMIT 5;

-- case: GROUP BY a constant column
-- expect: none
SELECT user_id, count(*) FROM posts WHERE user_id = 1 GROUP BY user_id LIMIT 1;

-- case: ROLLUP repeats keys
-- expect: ambiguous-order
SELECT id, count(*) FROM posts GROUP BY ROLLUP (id), ROLLUP (score) ORDER BY id LIMIT 5;

-- case: ROLLUP adds a row to a lookup
-- expect: unordered-limit
SELECT id, count(*) FROM posts WHERE id = 1 GROUP BY ROLLUP (id) LIMIT 1;

-- case: a user's aggregate
-- expect: none
SELECT product(score) FROM posts LIMIT 1;

-- case: a window is no aggregate
-- expect: unordered-limit
SELECT sum(score) OVER (PARTITION BY kind) FROM posts LIMIT 1;

-- case: a total over all rows
-- expect: none
SELECT count(*) OVER () FROM posts LIMIT 1;

-- case: an outer query's aggregate
-- expect: unordered-limit
SELECT (SELECT max(u.id) + t.id FROM tags t LIMIT 1) FROM users u;

-- case: a set-returning function multiplies a lookup
-- expect: unordered-limit
SELECT unnest(tags) FROM users WHERE id = 1 LIMIT 1;

-- case: WITH ORDINALITY
-- expect: none
SELECT t.tag FROM users u, unnest(u.tags) WITH ORDINALITY AS t (tag, n) ORDER BY u.id, t.n LIMIT 5;

-- case: a series
-- expect: none
SELECT * FROM generate_series(1, 100) LIMIT 5;

-- case: VALUES
-- expect: none
SELECT * FROM (VALUES (1), (2), (3)) v LIMIT 2;

-- case: a user's set-returning function
-- expect: unordered-limit?
SELECT * FROM posts_of(1) LIMIT 5;

-- case: a user's scalar function
-- expect: none
SELECT current_user_id() LIMIT 1;

-- case: UNION sorted by all columns
-- expect: none
SELECT id, name FROM tags UNION SELECT id, name FROM teams ORDER BY 2, id LIMIT 5;

-- case: UNION ALL sorted by each arm's key
-- expect: ambiguous-order
SELECT id, name FROM tags UNION ALL SELECT id, name FROM teams ORDER BY id LIMIT 5;

-- case: UNION ALL with a tag for each arm
-- expect: none
SELECT 'post' AS kind, id, title, created_at FROM posts UNION ALL SELECT 'comment', id, body, created_at FROM comments ORDER BY created_at, kind, id LIMIT 5;

-- case: UNION ALL with one tag for both arms
-- expect: ambiguous-order
SELECT 'x' AS kind, id, title FROM posts UNION ALL SELECT 'x', id, body FROM comments ORDER BY kind, id LIMIT 5;

-- case: two lookups that fit
-- expect: none
SELECT name FROM tags WHERE id = 1 UNION ALL SELECT name FROM teams WHERE id = 1 LIMIT 2;

-- case: the first of two lookups
-- expect: unordered-limit
SELECT name FROM tags WHERE id = 1 UNION ALL SELECT name FROM teams WHERE id = 1 LIMIT 1;

-- case: an existence probe over two tables
-- expect: none
SELECT 1 FROM tags UNION ALL SELECT 1 FROM teams LIMIT 1;

-- case: EXCEPT keeps its left key
-- expect: none
SELECT id, name FROM tags EXCEPT SELECT 1, 'a' ORDER BY id LIMIT 5;

-- case: a recursive CTE
-- expect: unordered-limit
WITH RECURSIVE t AS (SELECT id FROM teams WHERE id = 1 UNION ALL SELECT c.id FROM teams c JOIN t ON c.parent_id = t.id) SELECT * FROM t LIMIT 5;

-- case: a recursive CTE does not keep its first arm's key
-- expect: unordered-limit
WITH RECURSIVE t AS (SELECT id, name FROM teams UNION ALL SELECT c.id, t.name FROM teams c JOIN t ON c.parent_id = t.id) SELECT * FROM t WHERE id = 1 LIMIT 1;

-- case: WITH TIES after an offset
-- expect: ambiguous-order
SELECT * FROM posts ORDER BY score OFFSET 2 FETCH FIRST 3 ROWS WITH TIES;

-- case: LIMIT NULL
-- expect: none
SELECT * FROM posts LIMIT NULL;

-- case: a LIMIT that is an expression
-- expect: unordered-limit
SELECT * FROM posts LIMIT (SELECT 5);

-- case: FETCH with no number
-- expect: unordered-limit
SELECT * FROM posts FETCH FIRST ROW ONLY;

-- case: a random order after another
-- expect: none
SELECT * FROM posts ORDER BY score, random() LIMIT 5;

-- case: a cast's name hides a column
-- expect: ambiguous-order
SELECT id::float4, title FROM posts ORDER BY id LIMIT 5;

-- case: a capped count with a filter
-- expect: unordered-limit
SELECT count(*) FROM (SELECT * FROM posts LIMIT 100) s WHERE score > 0;

-- case: a capped count of a column
-- expect: unordered-limit
SELECT count(token) FROM (SELECT * FROM users LIMIT 100) s;

-- case: a capped count through a CTE
-- expect: none
WITH s AS (SELECT * FROM posts LIMIT 100) SELECT count(*) FROM s;

-- case: a CTE that its second use reads
-- expect: unordered-limit
WITH s AS (SELECT * FROM posts LIMIT 100) SELECT count(*) FROM s UNION ALL SELECT max(id) FROM s;

-- case: a whole row
-- expect: unordered-limit
SELECT to_json(s) FROM (SELECT * FROM posts LIMIT 1) s;

-- case: a pick that a filter inside EXISTS reads
-- expect: unordered-limit
SELECT EXISTS (SELECT FROM (SELECT * FROM posts LIMIT 1) s WHERE score > 0);

-- case: a nullable column tested for NULL
-- expect: unordered-limit
SELECT (SELECT token FROM users LIMIT 1) IS NOT NULL;

-- case: in INSERT
-- expect: unordered-limit
INSERT INTO archive.posts SELECT id, title FROM posts LIMIT 5;

-- case: in SET
-- expect: unordered-limit
UPDATE users u SET (name, login) = (SELECT title, slug FROM posts WHERE user_id = u.id LIMIT 1);

-- case: in SET, by key
-- expect: none
UPDATE users u SET name = (SELECT bio FROM profiles WHERE user_id = u.id LIMIT 1), token = DEFAULT;

-- case: in ON CONFLICT
-- expect: unordered-limit
INSERT INTO tags VALUES (1, 'a') ON CONFLICT (id) DO UPDATE SET name = (SELECT title FROM posts LIMIT 1);

-- case: in RETURNING
-- expect: unordered-limit
DELETE FROM tags RETURNING (SELECT title FROM posts LIMIT 1);

-- case: in MERGE
-- expect: unordered-limit
MERGE INTO tags t USING (SELECT * FROM teams LIMIT 5) s ON s.id = t.id WHEN MATCHED THEN DELETE;

-- case: in DECLARE
-- expect: unordered-limit
DECLARE c CURSOR FOR SELECT * FROM posts LIMIT 5;

-- case: in PREPARE
-- expect: unordered-limit
PREPARE p AS SELECT * FROM posts LIMIT $1;

-- case: in COPY
-- expect: unordered-limit
COPY (SELECT * FROM posts LIMIT 5) TO STDOUT;

-- case: in CREATE TABLE AS
-- expect: unordered-limit
CREATE TABLE sample AS SELECT * FROM posts LIMIT 5 WITH NO DATA;

-- case: in CREATE VIEW
-- expect: unordered-limit
CREATE VIEW sample AS SELECT * FROM posts LIMIT 5;

-- case: in a JOIN's condition
-- expect: unordered-limit
SELECT * FROM tags t JOIN teams m ON m.id = (SELECT id FROM posts LIMIT 1);

-- case: in a function's argument
-- expect: unordered-limit
SELECT * FROM generate_series(1, (SELECT score FROM posts LIMIT 1));

-- case: in LIMIT
-- expect: unordered-limit
SELECT * FROM tags ORDER BY id LIMIT (SELECT score FROM posts LIMIT 1);

-- case: the row that an UPDATE by key returns
-- expect: none
WITH u AS (UPDATE posts SET score = 1 WHERE id = 1 RETURNING *) SELECT * FROM u LIMIT 1;

-- case: the rows that an UPDATE returns
-- expect: unordered-limit
WITH u AS (UPDATE posts SET score = id WHERE score = 1 RETURNING score) SELECT * FROM u LIMIT 1;

-- case: EXPLAIN
-- expect: none
EXPLAIN ANALYZE SELECT * FROM posts LIMIT 5;

-- case: information_schema
-- expect: none
WITH c AS (SELECT * FROM information_schema.columns) SELECT array_agg(column_name) FROM c LIMIT 5;

-- case: a catalog joined to a user's table
-- expect: unordered-limit
SELECT * FROM pg_class c, posts LIMIT 5;

-- case: another rule's directive
-- expect: unordered-limit
SELECT * FROM posts /* orderguard-ignore ambiguous-order */ LIMIT 5;

-- case: a directive in a string
-- expect: unordered-limit
SELECT *, '/* orderguard-ignore unordered-limit */' FROM posts LIMIT 5;

-- case: a directive for two rules
-- expect: none
SELECT array_agg(id) FROM (SELECT id FROM posts LIMIT 5) s /* orderguard-ignore unordered-limit, unordered-aggregate */;

-- case: an unknown table
-- expect: unordered-limit
SELECT * FROM nowhere WHERE size > 1 LIMIT 5;

-- case: a lookup in an unknown table
-- expect: unordered-limit?
SELECT * FROM nowhere WHERE email = $1 LIMIT 1;

-- case: a lookup by an expression in an unknown table
-- expect: unordered-limit?
SELECT * FROM nowhere n JOIN elsewhere e ON e.id = n.other_id WHERE lower(n.email) = $1 LIMIT 1;

-- case: a short list in an unknown table
-- expect: unordered-limit?
SELECT * FROM nowhere WHERE id IN (1, 2) LIMIT 2;

-- case: a long list in an unknown table
-- expect: unordered-limit
SELECT * FROM nowhere WHERE id IN (1, 2, 3) LIMIT 2;

-- case: a correlated lookup in an unknown table
-- expect: unordered-limit?
SELECT (SELECT name FROM nowhere WHERE id = user_id LIMIT 1) FROM posts;

-- case: a lookup by a column that the catalog lacks
-- expect: unordered-limit?
SELECT * FROM posts WHERE added_since = 1 LIMIT 1;

-- case: ties in an unknown table
-- expect: none
SELECT *, row_number() OVER (ORDER BY at) FROM nowhere ORDER BY at LIMIT 5;

-- case: an existence probe of an unknown table
-- expect: none
SELECT 1 FROM nowhere WHERE size > 1 LIMIT 1;

-- case: an aggregate of an unknown table
-- expect: unordered-aggregate
SELECT array_agg(name) FROM nowhere;

-- case: a grouped aggregate of an unknown table
-- expect: unordered-aggregate?
SELECT array_agg(name) FROM nowhere GROUP BY id;

-- case: DISTINCT ON a key
-- expect: none
SELECT DISTINCT ON (p.id) p.* FROM posts p JOIN comments c ON c.post_id = p.id;

-- case: DISTINCT ON with alike rows
-- expect: none
SELECT DISTINCT ON (user_id) user_id, score FROM posts ORDER BY user_id, score DESC;

-- case: DISTINCT ON makes a key
-- expect: none
SELECT DISTINCT ON (user_id) * FROM posts ORDER BY user_id, id LIMIT 5;

-- case: DISTINCT ON over a sorted subquery
-- expect: discarded-order, unordered-distinct-on
SELECT DISTINCT ON (user_id) * FROM (SELECT * FROM posts ORDER BY id) p;

-- case: an array used as a set
-- expect: none
SELECT * FROM users WHERE id = ANY (ARRAY(SELECT user_id FROM posts));

-- case: an aggregate used as a set
-- expect: none
SELECT post_id FROM post_tags GROUP BY post_id HAVING array_agg(tag_id) @> ARRAY[1, 2];

-- case: an aggregate used as a set further out
-- expect: none
SELECT u.* FROM users u, (SELECT coalesce(array_agg(user_id), '{}') AS ids FROM posts) s WHERE u.id <> ALL (s.ids);

-- case: an array's size
-- expect: none
SELECT cardinality(array_agg(title)) FROM posts;

-- case: an array's first element
-- expect: unordered-aggregate
SELECT (array_agg(title))[1] FROM posts;

-- case: an array compared for equality
-- expect: unordered-aggregate
SELECT post_id FROM post_tags GROUP BY post_id HAVING array_agg(tag_id) = ARRAY[1, 2];

-- case: an aggregate of distinct values
-- expect: none
SELECT string_agg(DISTINCT kind, ',') FROM posts;

-- case: an aggregate of one row
-- expect: none
SELECT json_agg(p) FROM posts p WHERE id = 1;

-- case: an aggregate whose filter finds one row
-- expect: none
SELECT array_agg(title) FILTER (WHERE id = 1) FROM posts;

-- case: an aggregate completed by its group
-- expect: none
SELECT array_agg(t.name ORDER BY t.id) FROM post_tags pt JOIN tags t ON t.id = pt.tag_id GROUP BY pt.post_id;

-- case: an aggregate of an array's elements
-- expect: none
SELECT (SELECT string_agg(upper(t), ',') FROM unnest(u.tags) t) FROM users u;

-- case: a sorted subquery under GROUP BY
-- expect: discarded-order, unordered-aggregate
SELECT array_agg(title) FROM (SELECT * FROM posts ORDER BY id) p GROUP BY user_id;

-- case: JSON_ARRAYAGG
-- expect: unordered-aggregate
SELECT JSON_ARRAYAGG(title) FROM posts;

-- case: JSON_ARRAYAGG with an order
-- expect: none
SELECT JSON_ARRAYAGG(title ORDER BY id) FROM posts;

-- case: ARRAY of a sorted subquery
-- expect: none
SELECT ARRAY(SELECT title FROM posts ORDER BY id);

-- case: a ROWS frame
-- expect: unordered-window
SELECT id, sum(score) OVER (ORDER BY created_at ROWS 2 PRECEDING) FROM posts;

-- case: a RANGE frame
-- expect: none
SELECT id, sum(score) OVER (ORDER BY created_at) FROM posts;

-- case: a ROWS frame of the whole partition
-- expect: none
SELECT id, sum(score) OVER (ORDER BY created_at ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) FROM posts;

-- case: first_value
-- expect: unordered-window
SELECT id, first_value(title) OVER (PARTITION BY user_id ORDER BY score) FROM posts;

-- case: first_value of the sort key
-- expect: none
SELECT id, first_value(score) OVER (PARTITION BY user_id ORDER BY score) FROM posts;

-- case: an aggregate as a window function
-- expect: unordered-window
SELECT array_agg(title) OVER (PARTITION BY user_id) FROM posts;

-- case: a named window, completed
-- expect: none
SELECT lag(title) OVER (w ORDER BY id) FROM posts WINDOW w AS (PARTITION BY user_id);

-- case: a named window with ties
-- expect: unordered-window
SELECT id, ntile(4) OVER w FROM posts WINDOW w AS (ORDER BY score);

-- case: numbered rows that look alike
-- expect: none
SELECT score, score - lag(score) OVER (ORDER BY score) FROM posts;

-- case: a number that nobody reads
-- expect: none
SELECT id FROM (SELECT id, row_number() OVER () FROM posts) s;

-- case: numbered groups
-- expect: none
SELECT user_id, row_number() OVER (ORDER BY count(*), user_id) FROM posts GROUP BY user_id;

-- case: the first of each partition is a key
-- expect: none
SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY user_id ORDER BY id) AS n FROM posts) s WHERE n = 1 ORDER BY user_id LIMIT 5;

-- case: a sorted CTE that is joined
-- expect: discarded-order
WITH p AS (SELECT * FROM posts ORDER BY id) SELECT * FROM p JOIN users u ON u.id = p.user_id;

-- case: a sorted subquery, sorted again outside
-- expect: none
SELECT * FROM (SELECT * FROM posts ORDER BY id) p JOIN users u ON u.id = p.user_id ORDER BY p.id;

-- case: a subquery sorted to pick rows
-- expect: none
SELECT * FROM (SELECT * FROM posts ORDER BY id LIMIT 5) p JOIN users u ON u.id = p.user_id;

-- case: a subquery sorted for DISTINCT ON
-- expect: none
SELECT * FROM (SELECT DISTINCT ON (user_id) * FROM posts ORDER BY user_id, id) p JOIN users u ON u.id = p.user_id;

-- case: a sorted view that is joined
-- expect: none
SELECT * FROM newest_posts p JOIN users u ON u.id = p.user_id;

-- case: an OR that starts with false
-- expect: none
SELECT * FROM users WHERE 1 = 0 OR id = $1 LIMIT 1;

-- case: an empty list, as SQLAlchemy spells it
-- expect: none
SELECT * FROM users WHERE name IN (NULL) AND (1 != 1) LIMIT 1;

-- case: a filter that is always true
-- expect: unordered-limit
SELECT * FROM users WHERE 1 != 2 OR id = $1 LIMIT 1;

-- case: one key in both branches
-- expect: none
SELECT * FROM users WHERE (id = $1 AND active) OR (id = $1 AND team_id = 2) LIMIT 1;

-- case: another key in each branch
-- expect: unordered-limit
SELECT * FROM users WHERE (id = $1 AND active) OR (id = $2 AND team_id = 2) LIMIT 1;

-- case: a lookup compared with true
-- expect: none
SELECT * FROM users WHERE ((id = $1) = true) IS TRUE LIMIT 1;

-- case: a lookup compared with false
-- expect: unordered-limit
SELECT * FROM users WHERE (id = $1) = false LIMIT 1;

-- case: a lookup negated twice
-- expect: none
SELECT * FROM users WHERE NOT (id <> $1) LIMIT 1;

-- case: a partial index, its literal on the left
-- expect: none
SELECT * FROM posts WHERE slug = $1 AND CAST('live'::text AS post_state) = state LIMIT 1;

-- case: a partial index on a range, a value inside it
-- expect: none
SELECT * FROM posts WHERE title = $1 AND 101 <= score LIMIT 1;

-- case: a partial index on a range, a value at its edge
-- expect: unordered-limit
SELECT * FROM posts WHERE title = $1 AND score IN (100, 101) LIMIT 1;

-- case: a partial index that leaves out another label
-- expect: none
SELECT * FROM posts WHERE score = $1 AND state = 'draft' LIMIT 1;

-- case: a partial index that leaves out this label
-- expect: unordered-limit
SELECT * FROM posts WHERE score = $1 AND state IN ('draft', 'gone') LIMIT 1;

-- case: a row as the sort key
-- expect: none
SELECT * FROM post_tags ORDER BY (post_id, tag_id) LIMIT 5;

-- case: a negated key as the sort key
-- expect: none
SELECT * FROM posts ORDER BY -id LIMIT 5;

-- case: a capped count of a column that cannot be NULL
-- expect: none
SELECT count(id) FROM (SELECT id FROM users LIMIT $1) s;

-- case: a capped count of distinct values
-- expect: unordered-limit
SELECT count(DISTINCT name) FROM (SELECT name FROM users LIMIT $1) s;

-- case: a count of what a picked row expands to
-- expect: unordered-limit
SELECT count(*) FROM (SELECT unnest(tags) FROM (SELECT * FROM users LIMIT 1) u) s;

-- case: an array's elements, filtered by a subquery
-- expect: unordered-limit
SELECT * FROM unnest(ARRAY[3, 1, 2]) n WHERE n IN (SELECT score FROM posts) LIMIT 1;

-- case: one random number for all rows
-- expect: ambiguous-order
SELECT * FROM users ORDER BY (SELECT random()) LIMIT 3;

-- case: a set-returning function, called as a column
-- expect: unordered-limit
SELECT u.words FROM users u WHERE id IN (1, 2) LIMIT 2;

-- case: a lookup by a subquery in an unknown table
-- expect: unordered-limit?
SELECT * FROM nowhere WHERE id = (SELECT max(id) FROM nowhere) LIMIT 1;

-- case: a subquery that may be correlated, in unknown tables
-- expect: unordered-limit?
SELECT (SELECT name FROM nowhere WHERE id = owner_id LIMIT 1) FROM elsewhere;

-- case: a subquery that cannot be a lookup, in unknown tables
-- expect: unordered-limit
SELECT (SELECT name FROM nowhere LIMIT 1) FROM elsewhere;

-- case: the owner of one row, through EXISTS
-- expect: none
SELECT * FROM users u WHERE EXISTS (SELECT 1 FROM posts p WHERE p.user_id = u.id AND p.id = $1) LIMIT 1;

-- case: the owners of many rows, through EXISTS
-- expect: unordered-limit
SELECT * FROM users u WHERE EXISTS (SELECT 1 FROM posts p WHERE p.user_id = u.id AND p.kind = $1) LIMIT 1;

-- case: EXISTS of an aggregate is always true
-- expect: unordered-limit
SELECT * FROM users u WHERE EXISTS (SELECT count(*) FROM posts p WHERE p.user_id = u.id AND p.id = $1) LIMIT 1;

-- case: EXISTS whose alias hides the outer one
-- expect: unordered-limit
SELECT * FROM users u WHERE EXISTS (SELECT FROM posts p, teams u WHERE p.user_id = u.id AND p.id = $1) LIMIT 1;

-- case: NOT EXISTS
-- expect: unordered-limit
SELECT * FROM users u WHERE NOT EXISTS (SELECT 1 FROM posts p WHERE p.user_id = u.id AND p.id = $1) LIMIT 1;

-- case: a lookup by IN in an unknown table
-- expect: unordered-limit?
SELECT * FROM nowhere WHERE id IN (SELECT max(id) FROM nowhere) LIMIT 1;

-- case: a lookup by an unknown function's result
-- expect: unordered-limit?
SELECT * FROM users WHERE email = encode(not_in_the_catalog($1), 'hex') LIMIT 1;

-- case: a lookup by an unknown function of an unknown table
-- expect: unordered-limit?
SELECT * FROM nowhere WHERE not_in_the_catalog(name) = $1 LIMIT 1;

-- case: a lookup by a random number in an unknown table
-- expect: unordered-limit
SELECT * FROM nowhere WHERE id = floor(random() * 10) LIMIT 1;

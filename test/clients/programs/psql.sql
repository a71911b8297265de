\set ON_ERROR_STOP on
\echo ordered
SELECT n FROM t ORDER BY n LIMIT 3;
\echo lookup
SELECT n FROM t WHERE n = 7 LIMIT 1;
\echo unordered
SELECT n FROM t;
\echo streamed
\set FETCH_COUNT 3
SELECT n FROM t;
\unset FETCH_COUNT

BEGIN;
CREATE TEMP TABLE written (n int) ON COMMIT DROP;
COPY written FROM STDIN;
1
2
3
\.
\echo limited
SAVEPOINT attempt;
\set ON_ERROR_STOP off
SELECT n FROM t LIMIT 3;
\if :ERROR
  \echo :SQLSTATE
  ROLLBACK TO attempt;
\endif
\set ON_ERROR_STOP on
\echo written
SELECT count(*) FROM written;
COMMIT;

-- Statements against blog.sql, in the spelling of each ORM. They are model-written and model-labelled.
-- A rule with a question mark is an unverified finding.

-- case: Rails find
-- expect: none
SELECT "users".* FROM "users" WHERE "users"."id" = $1 LIMIT $2;

-- case: Rails find_by a unique column
-- expect: none
SELECT "users".* FROM "users" WHERE "users"."email" = $1 LIMIT $2 /*application='Blog',controller='users'*/;

-- case: Rails find_by another column
-- expect: unordered-limit
SELECT "users".* FROM "users" WHERE "users"."name" = $1 LIMIT $2;

-- case: Rails exists?
-- expect: none
SELECT 1 AS one FROM "users" WHERE "users"."name" = $1 AND "users"."id" != $2 LIMIT $3;

-- case: Rails case-insensitive uniqueness
-- expect: none
SELECT "users".* FROM "users" WHERE LOWER("users"."login") = LOWER($1) LIMIT $2;

-- case: Rails first
-- expect: none
SELECT "posts".* FROM "posts" WHERE "posts"."user_id" = $1 ORDER BY "posts"."id" ASC LIMIT $2;

-- case: Rails take
-- expect: unordered-limit
SELECT "posts".* FROM "posts" LIMIT $1;

-- case: Rails has_one with a unique index
-- expect: none
SELECT "profiles".* FROM "profiles" WHERE "profiles"."user_id" = $1 LIMIT $2;

-- case: Rails has_one through
-- expect: none
SELECT "teams".* FROM "teams" INNER JOIN "users" ON "teams"."id" = "users"."team_id" WHERE "users"."id" = $1 LIMIT $2;

-- case: Rails count of a limited relation
-- expect: none
SELECT COUNT(*) FROM (SELECT 1 AS one FROM "posts" LIMIT $1) subquery_for_count;

-- case: Rails count of a column, limited
-- expect: none
SELECT COUNT(*) FROM (SELECT DISTINCT "posts"."id" FROM "posts" LIMIT $1 OFFSET $2) subquery_for_count;

-- case: Rails none
-- expect: none
SELECT "posts".* FROM "posts" WHERE "posts"."user_id" = $1 AND (1=0) LIMIT $2;

-- case: Rails lock
-- expect: none
SELECT "users".* FROM "users" WHERE "users"."id" = $1 LIMIT $2 FOR UPDATE;

-- case: Rails eager_load ids
-- expect: none
SELECT DISTINCT "posts"."id" FROM "posts" LEFT OUTER JOIN "comments" ON "comments"."post_id" = "posts"."id" WHERE "posts"."id" = $1 LIMIT $2;

-- case: Rails eager_load page
-- expect: ambiguous-order
SELECT DISTINCT "posts"."created_at" AS alias_0, "posts"."id" FROM "posts" LEFT OUTER JOIN "comments" ON "comments"."post_id" = "posts"."id" ORDER BY "posts"."created_at" DESC LIMIT $1;

-- case: Rails eager_load with a filter on the joined table
-- expect: none
SELECT "users"."id" AS t0_r0, "posts"."id" AS t1_r0 FROM "users" LEFT OUTER JOIN "posts" ON "posts"."user_id" = "users"."id" WHERE "posts"."id" = $1 LIMIT $2;

-- case: Rails update_all with a limit
-- expect: unordered-limit
UPDATE "posts" SET "score" = $1 WHERE "posts"."id" IN (SELECT "posts"."id" FROM "posts" WHERE "posts"."kind" = $2 LIMIT $3);

-- case: Rails scope that matches a partial index
-- expect: none
SELECT "users".* FROM "users" WHERE "users"."active" = TRUE AND "users"."team_id" = $1 AND "users"."name" = $2 LIMIT $3;

-- case: a gem's table whose name starts with pg_
-- expect: unordered-limit
SELECT "pg_search_documents".* FROM "pg_search_documents" LIMIT $1;

-- case: Django get
-- expect: none
SELECT "users"."id", "users"."email" FROM "users" WHERE "users"."id" = 7 LIMIT 21;

-- case: Django get by uuid
-- expect: none
SELECT "users"."id" FROM "users" WHERE "users"."uid" = '5b7c0d3e6f0a4b1c9d2e3f4a5b6c7d8e'::uuid LIMIT 21;

-- case: Django get with select_related
-- expect: none
SELECT "posts"."id", "users"."email", "teams"."name" FROM "posts" INNER JOIN "users" ON ("posts"."user_id" = "users"."id") LEFT OUTER JOIN "teams" ON ("users"."team_id" = "teams"."id") WHERE "posts"."id" = 7 LIMIT 21;

-- case: Django exists
-- expect: none
SELECT 1 AS "a" FROM "posts" WHERE "posts"."user_id" = 7 LIMIT 1;

-- case: Django exists, older spelling
-- expect: none
SELECT (1) AS "a" FROM "posts" WHERE "posts"."user_id" = 7 LIMIT 1;

-- case: Django Exists()
-- expect: none
SELECT "users"."id" FROM "users" WHERE EXISTS(SELECT 1 AS "a" FROM "posts" U0 WHERE U0."user_id" = ("users"."id") LIMIT 1) ORDER BY "users"."id" ASC LIMIT 10;

-- case: Django count of a slice
-- expect: none
SELECT COUNT(*) FROM (SELECT "posts"."id" AS "col1" FROM "posts" LIMIT 100) subquery;

-- case: Django latest
-- expect: ambiguous-order
SELECT "posts"."id", "posts"."title" FROM "posts" ORDER BY "posts"."created_at" DESC LIMIT 1;

-- case: Django Subquery with a slice
-- expect: ambiguous-order
SELECT "users"."id", (SELECT U0."title" FROM "posts" U0 WHERE U0."user_id" = ("users"."id") ORDER BY U0."created_at" DESC LIMIT 1) AS "newest" FROM "users";

-- case: Django annotate, by ordinal
-- expect: none
SELECT "users"."id", "users"."name", COUNT("posts"."id") AS "n" FROM "users" LEFT OUTER JOIN "posts" ON ("users"."id" = "posts"."user_id") GROUP BY "users"."id" ORDER BY 3 DESC, "users"."id" ASC LIMIT 10;

-- case: Django distinct over a to-many filter
-- expect: none
SELECT DISTINCT "posts"."id", "posts"."title" FROM "posts" INNER JOIN "post_tags" ON ("posts"."id" = "post_tags"."post_id") WHERE "post_tags"."tag_id" IN (1, 2) ORDER BY "posts"."id" ASC LIMIT 10;

-- case: Django many-to-many of one tag
-- expect: none
SELECT "posts"."id", "posts"."title" FROM "posts" INNER JOIN "post_tags" ON ("posts"."id" = "post_tags"."post_id") WHERE "post_tags"."tag_id" = 1 ORDER BY "posts"."id" ASC LIMIT 10;

-- case: Django iexact, which the index does not serve
-- expect: unordered-limit
SELECT "users"."id" FROM "users" WHERE UPPER("users"."email"::text) = UPPER('a') LIMIT 21;

-- case: Django sliced prefetch
-- expect: unordered-window
SELECT "col1", "col2" FROM (SELECT * FROM (SELECT "posts"."id" AS "col1", "posts"."user_id" AS "col2", ROW_NUMBER() OVER (PARTITION BY "posts"."user_id" ORDER BY "posts"."score" DESC) AS "qual0" FROM "posts") "qualify" WHERE ("qual0" > 0 AND "qual0" <= 3)) "qualify_mask";

-- case: Django ArrayAgg
-- expect: unordered-aggregate
SELECT "posts"."user_id", ARRAY_AGG("posts"."title") AS "titles" FROM "posts" GROUP BY 1;

-- case: Prisma findUnique
-- expect: none
SELECT "public"."users"."id", "public"."users"."email" FROM "public"."users" WHERE ("public"."users"."email" = $1 AND 1=1) LIMIT $2 OFFSET $3;

-- case: Prisma findFirst
-- expect: unordered-limit
SELECT "public"."posts"."id", "public"."posts"."state"::text FROM "public"."posts" WHERE "public"."posts"."state" = CAST($1::text AS "public"."post_state") LIMIT $2 OFFSET $3;

-- case: Prisma findMany, whose offset is mostly 0
-- expect: unordered-limit?
SELECT "public"."posts"."id" FROM "public"."posts" WHERE "public"."posts"."user_id" IN ($1,$2) OFFSET $3;

-- case: Prisma count
-- expect: none
SELECT COUNT(*) AS "_count$_all" FROM (SELECT "public"."posts"."id" FROM "public"."posts" WHERE 1=1 OFFSET $1) AS "sub";

-- case: Prisma cursor page
-- expect: none
SELECT "public"."posts"."id" FROM "public"."posts" WHERE "public"."posts"."id" >= (SELECT "public"."posts"."id" FROM "public"."posts" WHERE ("public"."posts"."id") = ($1)) ORDER BY "public"."posts"."id" ASC LIMIT $2 OFFSET $3;

-- case: Prisma join strategy, to one
-- expect: none
SELECT "t0"."id", "Post_author"."__prisma_data__" AS "author" FROM "public"."posts" AS "t0" LEFT JOIN LATERAL (SELECT JSONB_BUILD_OBJECT('id', "t1"."id") AS "__prisma_data__" FROM "public"."users" AS "t1" WHERE "t0"."user_id" = "t1"."id" LIMIT $1) AS "Post_author" ON true WHERE "t0"."id" = $2 LIMIT $3;

-- case: Prisma join strategy, sorted children
-- expect: none
SELECT "t0"."id", "p"."d" FROM "public"."users" AS "t0" LEFT JOIN LATERAL (SELECT COALESCE(JSONB_AGG("d"), '[]') AS "d" FROM (SELECT "t3"."d" FROM (SELECT JSONB_BUILD_OBJECT('id', "t2"."id") AS "d", "t2"."id" FROM (SELECT "t1".* FROM "public"."posts" AS "t1" WHERE "t0"."id" = "t1"."user_id") AS "t2") AS "t3" ORDER BY "t3"."id" ASC LIMIT $1) AS "t4") AS "p" ON true ORDER BY "t0"."id" ASC LIMIT $2;

-- case: Prisma order by relation count
-- expect: none
SELECT "public"."users"."id" FROM "public"."users" LEFT JOIN (SELECT "public"."posts"."user_id", COUNT(*) AS "n" FROM "public"."posts" WHERE 1=1 GROUP BY "public"."posts"."user_id") AS "agg" ON ("public"."users"."id" = "agg"."user_id") WHERE 1=1 ORDER BY COALESCE("agg"."n", $1) DESC, "public"."users"."id" ASC LIMIT $2 OFFSET $3;

-- case: Drizzle findFirst with one
-- expect: none
select "posts"."id", "posts_author"."data" as "author" from "posts" "posts" left join lateral (select json_build_array("posts_author"."id", "posts_author"."name") as "data" from (select * from "users" "posts_author" where "posts_author"."id" = "posts"."user_id" limit $1) "posts_author") "posts_author" on true where "posts"."id" = $2 limit $3;

-- case: Drizzle with many, unsorted
-- expect: unordered-aggregate
select "users"."id", "users_posts"."data" as "posts" from "users" "users" left join lateral (select coalesce(json_agg(json_build_array("users_posts"."id")), '[]'::json) as "data" from "posts" "users_posts" where "users_posts"."user_id" = "users"."id") "users_posts" on true where "users"."id" = $1 limit $2;

-- case: Drizzle with many, sorted and nested
-- expect: none
select "users"."id", "p"."data" from "users" "users" left join lateral (select coalesce(json_agg(json_build_array("p"."id", "a"."data") order by "p"."id" desc), '[]'::json) as "data" from (select *, row_number() over (order by "p"."id" desc) from "posts" "p" where "p"."user_id" = "users"."id" order by "p"."id" desc) "p" left join lateral (select json_build_array("a"."id") as "data" from (select * from "users" "a" where "a"."id" = "p"."user_id" limit $1) "a") "a" on true) "p" on true;

-- case: Kysely jsonArrayFrom
-- expect: none
select "id", (select coalesce(json_agg(agg), '[]') from (select "posts"."id", "title" from "posts" where "posts"."user_id" = "users"."id" order by "posts"."id") as agg) as "posts" from "users";

-- case: Sequelize findOne
-- expect: none
SELECT "id", "email" FROM "users" AS "User" WHERE "User"."email" = 'a@example.com' LIMIT 1;

-- case: Sequelize findOne with include
-- expect: none
SELECT "User".*, "Posts"."id" AS "Posts.id" FROM (SELECT "User"."id", "User"."email" FROM "users" AS "User" WHERE "User"."email" = 'a' LIMIT 1) AS "User" LEFT OUTER JOIN "posts" AS "Posts" ON "User"."id" = "Posts"."user_id";

-- case: Sequelize required include
-- expect: none
SELECT "User"."id" FROM "users" AS "User" WHERE (SELECT "user_id" FROM "posts" AS "Posts" WHERE ("Posts"."user_id" = "User"."id") LIMIT 1) IS NOT NULL ORDER BY "User"."id" LIMIT 10;

-- case: Sequelize required many-to-many
-- expect: none
SELECT "Post"."id" FROM "posts" AS "Post" WHERE (SELECT "pt"."tag_id" FROM "post_tags" AS "pt" INNER JOIN "tags" AS "Tag" ON "pt"."tag_id" = "Tag"."id" WHERE ("Post"."id" = "pt"."post_id") LIMIT 1) IS NOT NULL ORDER BY "Post"."id" LIMIT 10;

-- case: Sequelize page
-- expect: ambiguous-order
SELECT "id" FROM "posts" AS "Post" ORDER BY "Post"."created_at" DESC LIMIT 10 OFFSET 10;

-- case: TypeORM findOne
-- expect: none
SELECT "User"."id" AS "User_id" FROM "users" "User" WHERE (("User"."id" = $1)) LIMIT 1;

-- case: TypeORM ids of a page
-- expect: none
SELECT DISTINCT "distinctAlias"."User_id" AS "ids_User_id" FROM (SELECT "User"."id" AS "User_id", "p"."id" AS "p_id" FROM "users" "User" LEFT JOIN "posts" "p" ON "p"."user_id"="User"."id") "distinctAlias" ORDER BY "User_id" ASC LIMIT 10;

-- case: TypeORM ids of a sorted page
-- expect: none
SELECT DISTINCT "d"."User_id" AS "ids_User_id", "d"."User_name" FROM (SELECT "User"."id" AS "User_id", "User"."name" AS "User_name" FROM "users" "User" LEFT JOIN "posts" "p" ON "p"."user_id"="User"."id") "d" ORDER BY "d"."User_name" DESC, "User_id" ASC LIMIT 10 OFFSET 10;

-- case: TypeORM exists
-- expect: none
SELECT 1 AS "row_exists" FROM (SELECT 1 AS dummy_column) "dummy_table" WHERE EXISTS (SELECT 1 FROM "users" "User") LIMIT 1;

-- case: Hibernate unique result
-- expect: none
select u1_0.id,u1_0.email from users u1_0 where u1_0.email=$1 fetch first $2 rows only;

-- case: Hibernate page
-- expect: ambiguous-order
select p1_0.id,p1_0.title from posts p1_0 order by p1_0.created_at desc offset $1 rows fetch first $2 rows only;

-- case: Spring Data findFirstBy
-- expect: unordered-limit
select p1_0.id from posts p1_0 left join users u1_0 on u1_0.id=p1_0.user_id where u1_0.name=$1 fetch first $2 rows only;

-- case: Hibernate composite key
-- expect: none
select pt.post_id,pt.tag_id from post_tags pt where (pt.post_id,pt.tag_id) in (($1,$2)) fetch first 1 rows only;

-- case: Hibernate join fetch to one
-- expect: none
select u1_0.id,p1_0.bio from users u1_0 left join profiles p1_0 on u1_0.id=p1_0.user_id order by u1_0.name,u1_0.id offset $1 rows fetch first $2 rows only;

-- case: Entity Framework's order by nothing
-- expect: ambiguous-order
SELECT p.id FROM posts AS p ORDER BY (SELECT 1) LIMIT $1 OFFSET $2;

-- case: SQLAlchemy insertmanyvalues
-- expect: none
INSERT INTO tags (id, name) SELECT p0::int, p1::text FROM (VALUES ($1, $2, 0), ($3, $4, 1)) AS imp_sen(p0, p1, sen_counter) ORDER BY sen_counter RETURNING tags.id;

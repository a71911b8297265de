CREATE TABLE authors (id int PRIMARY KEY, email text NOT NULL UNIQUE, name text NOT NULL);
CREATE TABLE posts (id int PRIMARY KEY, author_id int NOT NULL REFERENCES authors, title text NOT NULL);
INSERT INTO authors SELECT n, n || '@example.com', 'Name ' || n % 3 FROM generate_series(1, 12) n;
INSERT INTO posts SELECT n, n % 12 + 1, 'Title ' || n % 5 FROM generate_series(1, 40) n;

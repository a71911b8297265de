import { guardPg } from 'pg-orderguard/pg';
import { DataSource, EntitySchema } from 'typeorm';
import { onFinding, report } from './report.mjs';

const id = { type: 'int', primary: true };
const Author = new EntitySchema({
  name: 'authors',
  columns: { id, email: { type: 'text' }, name: { type: 'text' } },
  relations: { posts: { type: 'one-to-many', target: 'posts', inverseSide: 'author' } },
});
const Post = new EntitySchema({
  name: 'posts',
  columns: { id, title: { type: 'text' } },
  relations: { author: { type: 'many-to-one', target: 'authors', joinColumn: { name: 'author_id' } } },
});
const db = await new DataSource({
  type: 'postgres',
  url: process.env.DATABASE_URL,
  entities: [Author, Post],
}).initialize();
guardPg(db.driver.master, { onFinding });
const [authors, posts] = [db.getRepository(Author), db.getRepository(Post)];

await report({
  byKey: async () => await authors.findOneBy({ id: 1 }),
  byUnique: async () => await authors.findOneBy({ email: '1@example.com' }),
  first: async () => await authors.findOneBy({ name: 'Name 1' }),
  many: async () => await authors.find(),
  page: async () => await authors.find({ take: 5, skip: 5 }),
  pageByName: async () => await authors.find({ order: { name: 'ASC' }, take: 5, skip: 5 }),
  pageByKey: async () => await authors.findAndCount({ order: { name: 'ASC', id: 'ASC' }, take: 5, skip: 5 }),
  withChildren: async () => await authors.findOne({ where: { email: '1@example.com' }, relations: { posts: true } }),
  withParent: async () => await posts.find({ relations: { author: true }, order: { id: 'ASC' }, take: 5 }),
  pageWithChildren: async () => await authors.find({ relations: { posts: true }, order: { name: 'ASC' }, take: 5 }),
  count: async () => await authors.count(),
  exists: async () => await authors.existsBy({ name: 'Name 1' }),
});
await db.destroy();

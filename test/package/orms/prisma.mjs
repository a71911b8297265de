import { PrismaPg } from '@prisma/adapter-pg';
import { PrismaClient } from '@prisma/client';
import pg from 'pg';
import { guardPg } from 'pg-orderguard/pg';
import { onFinding, report } from './report.mjs';

const pool = guardPg(new pg.Pool({ connectionString: process.env.DATABASE_URL }), { onFinding });
const db = new PrismaClient({ adapter: new PrismaPg(pool) });
const { authors, posts } = db;

await report({
  byKey: async () => await authors.findUnique({ where: { id: 1 } }),
  byUnique: async () => await authors.findUnique({ where: { email: '1@example.com' } }),
  first: async () => await authors.findFirst({ where: { name: 'Name 1' } }),
  many: async () => await authors.findMany(),
  manyByName: async () => await authors.findMany({ orderBy: { name: 'asc' } }),
  page: async () => await authors.findMany({ take: 5, skip: 5 }),
  pageByName: async () => await authors.findMany({ orderBy: { name: 'asc' }, take: 5, skip: 5 }),
  pageByKey: async () => await authors.findMany({ orderBy: { id: 'asc' }, cursor: { id: 3 }, take: 5 }),
  withChildren: async () => await authors.findUnique({ where: { id: 1 }, include: { posts: true } }),
  withParent: async () => await posts.findMany({ include: { author: true }, orderBy: { id: 'asc' }, take: 5 }),
  count: async () => await authors.count(),
  childCount: async () => await authors.findMany({ include: { _count: true } }),
  update: async () => await authors.update({ where: { id: 1 }, data: { name: 'Name 1' } }),
});
await db.$disconnect();
await pool.end();

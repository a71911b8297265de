import { guardPg } from 'pg-orderguard/pg';
import { DataTypes, Sequelize } from 'sequelize';
import { onFinding, report } from './report.mjs';

const db = new Sequelize(process.env.DATABASE_URL, {
  logging: false,
  define: { timestamps: false, underscored: true },
  hooks: { afterConnect: (client) => void guardPg(client, { onFinding }) },
});
const Author = db.define('author', { email: DataTypes.TEXT, name: DataTypes.TEXT });
const Post = db.define('post', { title: DataTypes.TEXT });
Author.hasMany(Post);
Post.belongsTo(Author);

await report({
  byKey: async () => await Author.findByPk(1),
  byUnique: async () => await Author.findOne({ where: { email: '1@example.com' } }),
  first: async () => await Author.findOne({ where: { name: 'Name 1' } }),
  many: async () => await Author.findAll(),
  page: async () => await Author.findAll({ limit: 5, offset: 5 }),
  pageByName: async () => await Author.findAll({ order: ['name'], limit: 5, offset: 5 }),
  pageByKey: async () => await Author.findAndCountAll({ order: ['name', 'id'], limit: 5, offset: 5 }),
  withChildren: async () => await Author.findOne({ where: { email: '1@example.com' }, include: Post }),
  withParent: async () => await Post.findAll({ include: Author, order: ['id'], limit: 5 }),
  pageWithChildren: async () => await Author.findAll({ include: Post, order: ['id'], limit: 5 }),
  pageWithRequiredChildren: async () =>
    await Author.findAll({ include: { model: Post, required: true }, order: ['id'], limit: 5 }),
  count: async () => await Author.count(),
});
await db.close();

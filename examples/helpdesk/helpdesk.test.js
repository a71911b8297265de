import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, beforeEach, test } from 'node:test';
import pg from 'pg';
import { Helpdesk } from './helpdesk.js';

const database = new pg.Client({ connectionString: process.env.DATABASE_URL, application_name: 'helpdesk' });
const helpdesk = new Helpdesk(database);

before(async () => {
  await database.connect();
  await database.query('DROP SCHEMA IF EXISTS helpdesk_test CASCADE; CREATE SCHEMA helpdesk_test');
  await database.query('SET search_path = helpdesk_test');
  await database.query(readFileSync(new URL('schema.sql', import.meta.url), 'utf8'));
});
beforeEach(() => database.query('TRUNCATE agents, tickets, messages'));
after(() => database.end());

test('the inbox lists imported tickets page by page', async () => {
  await helpdesk.importMailbox(['A', 'B', 'C', 'D', 'E']);
  const pages = [await helpdesk.inbox(1), await helpdesk.inbox(2)];
  assert.equal(pages.join(' | '), 'A,B,C | D,E');
});

test('an agent gets the ticket that has waited longest', async () => {
  await helpdesk.addAgent('first@example.com');
  for (const subject of ['Monday', 'Tuesday', 'Wednesday']) await helpdesk.open(subject);
  assert.equal(await helpdesk.takeNext('first@example.com'), 'Monday');
});

test('a transcript reads from the first message to the last', async () => {
  const ticket = await helpdesk.open('Printer');
  for (const body of ['It is broken', 'Is it plugged in?', 'It works now']) await helpdesk.reply(ticket, body);
  assert.equal(await helpdesk.transcript(ticket), 'It is broken / Is it plugged in? / It works now');
});

test('a search ignores letter case', async () => {
  await helpdesk.importMailbox(['Printer jam', 'New laptop', 'Lost printer']);
  assert.deepEqual(await helpdesk.search('PRINTER'), new Set(['Printer jam', 'Lost printer']));
});

test('the workload counts idle agents too', async () => {
  await helpdesk.addAgent('first@example.com');
  await helpdesk.addAgent('second@example.com');
  await helpdesk.importMailbox(['A', 'B', 'C']);
  await helpdesk.takeNext('first@example.com');
  await helpdesk.takeNext('first@example.com');
  assert.deepEqual(await helpdesk.workload(), { 'first@example.com': 2, 'second@example.com': 0 });
});

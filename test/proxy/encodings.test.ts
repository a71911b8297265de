import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';

const { fieldsOf, outline, query, run, sync, valuesOf, WireClient } = wire;
const bytes = (text) => Buffer.from(text, 'latin1');

let database, rejecting, shuffling;
beforeAll(async () => {
  database = await createDatabase('CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 50)');
  rejecting = await startTestProxy(database, { mode: 'reject' });
  shuffling = await startTestProxy(database, { chaos: 'reverse' });
});
afterAll(async () => {
  await Promise.all([rejecting.close(), shuffling.close()]);
  await database.drop();
});

// Each word has two characters. In the last three, a character's second byte is a backslash.
describe.each([
  ['LATIN1', '\xe9\xff'],
  ['WIN1251', '\xc4\xe0'],
  ['EUC_JP', '\xc6\xfc\xcb\xdc'],
  ['SJIS', '\x83\x5c\x95\x5c'],
  ['BIG5', '\xb3\x5c\xa5\x5c'],
  ['GBK', '\x95\x5c\x81\x5c'],
])('a client in %s', (encoding, word) => {
  it('gets the reject at the right character, behind a statement that keeps its bytes', async () => {
    const client = await WireClient.connect(rejecting.url, { client_encoding: encoding });
    const sql = (text) => `SELECT E'${text}'; SELECT n, E'${text}' FROM t LIMIT 2`;
    const answers = await client.exchange(query(bytes(sql(word))));
    expect(outline(answers)).toBe('T D C:SELECT 1 E:42Q01 Z:I');
    expect(valuesOf(answers)).toEqual([word]);
    expect(fieldsOf(answers[3]).P).toBe(String(sql('..').indexOf('LIMIT') + 1));
    client.destroy();
  });

  it('keeps its bytes through a rewrite, after SET has changed its encoding', async () => {
    const client = await WireClient.connect(shuffling.url);
    await client.exchange(query(`SET client_encoding = '${encoding}'`));
    const sql = bytes(`SELECT E'${word}' || n AS "${word}" FROM t LIMIT 2`);
    for (const messages of [[query(sql)], [run(sql), sync]]) {
      expect(valuesOf(await client.exchange(...messages))).toEqual([`${word}50`, `${word}49`]);
    }
    client.destroy();
  });

  it("gets the server's error in its own encoding, at its own position", async () => {
    const failing = query(bytes(`SELECT E'${word}', n FROM t WHERE n > E'${word}' LIMIT 2`));
    const [expected, actual] = await Promise.all(
      [database.url, shuffling.url].map(async (url) => {
        const client = await WireClient.connect(url, { client_encoding: encoding });
        return client.exchange(failing).finally(() => client.destroy());
      }),
    );
    expect(fieldsOf(expected[0]).M).toContain(word);
    expect(actual).toEqual(expected);
  });
});

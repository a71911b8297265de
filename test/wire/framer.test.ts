import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Framer, ProtocolViolation } from '../../src/wire/framer.js';
import { Outbox } from '../../src/wire/outbox.js';
import { message } from '../support/wire-client.js';
import { chunkSizes, cut } from './chunks.js';

const plans = fc.array(
  fc.record({
    body: fc.uint8Array({ maxLength: 300, size: 'max' }),
    wanted: fc.constantFrom(5, 9, 100, 10_000),
    verdicts: fc.subarray(['wait', 'whole', 'wait']),
    last: fc.constantFrom('forward', 'drop'),
  }),
  { maxLength: 20 },
);

it('gives each message its verdict, wherever the chunks end and however late a wait is over', () => {
  fc.assert(
    fc.property(plans, chunkSizes, fc.integer({ min: 1, max: 9 }), (plans, sizes, retryEvery) => {
      const messages = plans.map(({ body }) => message('d', Buffer.from(body)));
      const outbox = new Outbox();
      const seen: Buffer[] = [];
      let turn = 0;
      const framer = new Framer(
        {
          wanted: () => plans[seen.length].wanted,
          read(type, bytes, start, end) {
            const { verdicts, last } = plans[seen.length];
            if (turn < verdicts.length) return verdicts[turn++];
            turn = 0;
            seen.push(Buffer.from(bytes.subarray(start, end)));
            if (last === 'drop') outbox.put(Buffer.from('instead'));
            return last;
          },
        },
        outbox,
      );

      const written: Buffer[] = [];
      for (const [index, chunk] of [...cut(Buffer.concat(messages), sizes)].entries()) {
        framer.push(chunk);
        if (framer.isWaiting && index % retryEvery === 0) framer.retry();
        written.push(outbox.take());
      }
      while (framer.isWaiting) framer.retry();

      const expected = messages.map((each, index) => (plans[index].last === 'drop' ? Buffer.from('instead') : each));
      expect(Buffer.concat([...written, outbox.take()]).equals(Buffer.concat(expected))).toBe(true);
      const heads = plans.map(({ wanted, verdicts }, index) =>
        messages[index].subarray(0, verdicts.includes('whole') ? undefined : wanted),
      );
      expect(seen.map((head) => head.toString('hex'))).toEqual(heads.map((head) => head.toString('hex')));
      expect(framer.isEmpty).toBe(true);
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('hands on the very chunk that it was given, if nothing in it changes', () => {
  const outbox = new Outbox();
  const framer = new Framer({ wanted: () => 5, read: () => 'forward' }, outbox);
  const chunk = Buffer.concat([message('a'), message('b', Buffer.alloc(100))]).subarray(0, 50);
  framer.push(chunk);
  expect(outbox.take()).toBe(chunk);
  expect(framer.isMidMessage).toBe(true);
});

it('takes no memory on the word of a header', () => {
  const framer = new Framer({ wanted: (type, size) => size, read: () => 'forward' }, new Outbox());
  const before = process.memoryUsage().arrayBuffers;
  framer.push(Buffer.from('Q\x3f\xff\xff\xffSELECT', 'latin1'));
  framer.push(Buffer.from(' 1'));
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1_000_000);
});

it.each([0, 3, -1, -(2 ** 31)])('refuses a length of %i', (length) => {
  const header = Buffer.from('Q....');
  header.writeInt32BE(length, 1);
  const framer = new Framer({ wanted: () => 0, read: () => 'forward' }, new Outbox());
  expect(() => framer.push(header)).toThrow(ProtocolViolation);
});

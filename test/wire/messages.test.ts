import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildDiagnostic, readField, withPosition } from '../../src/wire/backend-messages.js';
import { deallocatedNames, mayDeallocate } from '../../src/wire/deallocate.js';
import { BindView } from '../../src/wire/frontend-messages.js';
import { MAX_STARTUP_BYTES, readStartupPacket } from '../../src/wire/startup-packet.js';
import { bind, cancelRequest, gssRequest, message, sslRequest, startup } from '../support/wire-client.js';

describe('a start-up packet', () => {
  const word = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !text.includes('\0'));
  const valid = fc.oneof(
    fc.constantFrom(sslRequest, gssRequest),
    fc.uint8Array({ minLength: 8, maxLength: 260 }).map((key) => cancelRequest(Buffer.from(key))),
    fc.dictionary(word, word).map((parameters) => startup(parameters)),
  );

  it('gives its parameters', () => {
    const packet = startup({ user: 'zoë', options: '', database: 'app' }, 2);
    expect(readStartupPacket(packet)).toEqual({
      kind: 'startup',
      length: packet.length,
      parameters: { user: 'zoë', options: '', database: 'app' },
    });
  });

  it('is awaited until its last byte', () => {
    fc.assert(
      fc.property(valid, fc.nat(), (packet, at) => {
        expect(readStartupPacket(packet.subarray(0, at % packet.length))).toBeUndefined();
        expect(readStartupPacket(packet)).toMatchObject({ length: packet.length });
      }),
      { seed: 1 },
    );
  });

  it('is judged within the size limit, whatever is done to it', () => {
    fc.assert(
      fc.property(valid, fc.array(fc.tuple(fc.nat(), fc.nat(255))), (packet, edits) => {
        const bytes = Buffer.concat([packet, Buffer.alloc(MAX_STARTUP_BYTES, 'x')]).subarray(0, MAX_STARTUP_BYTES);
        for (const [at, byte] of edits) bytes[at % packet.length] = byte;
        expect(readStartupPacket(bytes)).toBeDefined();
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe('a Bind message', () => {
  it('shows its values and formats', () => {
    const values = ['10', null, Buffer.of(0, 1)];
    const view = new BindView(bind({ portal: 'p', statement: 's', values, formats: [0, 0, 1], resultFormats: [0, 1] }));
    expect([0, 1, 2, 3, -1].map((index) => view.parameter(index))).toEqual([
      { bytes: Buffer.from('10'), binary: false },
      null,
      { bytes: Buffer.of(0, 1), binary: true },
      undefined,
      undefined,
    ]);
    expect([0, 1, 2].map((column) => view.isBinaryResult(column))).toEqual([false, true, false]);
  });

  it('applies a single format to everything', () => {
    const view = new BindView(bind({ values: ['a', 'b'], formats: [1], resultFormats: [1] }));
    expect([view.parameter(1)?.binary, view.isBinaryResult(7)]).toEqual([true, true]);
  });

  it('shows nothing from outside itself when it is malformed', () => {
    const whole = bind({ values: ['abc', null, 'defg'], formats: [1], resultFormats: [0, 1] });
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(), fc.nat(255))), fc.nat(whole.length), (edits, length) => {
        const bytes = Buffer.from(whole);
        for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
        const view = new BindView(bytes.subarray(0, length));
        for (const index of [0, 1, 2, 3]) {
          expect(view.parameter(index)?.bytes.length ?? 0).toBeLessThanOrEqual(length);
          expect(view.isBinaryResult(index)).toBeTypeOf('boolean');
        }
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe('an error', () => {
  const error = (fields: string) => message('E', Buffer.from(fields, 'latin1'));

  it('changes in nothing but its position', () => {
    const moved = withPosition(error('SFEHLER\0M\xe4 P7\0P120\0p120\0\0'), (position) => position - 111);
    expect(moved).toEqual(error('SFEHLER\0M\xe4 P7\0P9\0p120\0\0'));
    expect(withPosition(error('MP1\0p3\0\0'), () => 1)).toBeUndefined();
  });

  it('of ours cannot be given further fields by its text', () => {
    expect(readField(buildDiagnostic('ERROR', { code: '42Q01', message: 'a\0P9' }), 'P')).toBeUndefined();
  });
});

describe('DEALLOCATE', () => {
  it.each([
    ['DEALLOCATE a1', ['a1']],
    ['/* app */ deallocate PREPARE Big -- done', ['big']],
    [`SELECT 'x; DEALLOCATE no'; DEALLOCATE "A""b"; DEALLOCATE ALL; DEALLOCATE "all";`, ['A"b', 'all']],
    ['SELECT 1 AS deallocate', []],
  ])('finds the names in %s', (sql, names) => {
    expect([...deallocatedNames(Buffer.from(sql))]).toEqual(names);
  });

  it('is suspected only where it may be', () => {
    const texts = ['DEALLOCATE a', '\n deallocate a', '/**/DEALLOCATE a', '--\nDEALLOCATE a', 'DELETE FROM t', ''];
    expect(texts.map((sql) => mayDeallocate(Buffer.from(sql)))).toEqual([true, true, true, true, false, false]);
  });
});

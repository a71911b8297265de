import fc from 'fast-check';

/** Chunk sizes, used in turn: single bytes, cuts inside headers, and whole messages. */
export const chunkSizes = fc.array(
  fc.oneof(fc.integer({ min: 1, max: 7 }), fc.integer({ min: 1, max: 200 }), fc.integer({ min: 1, max: 70_000 })),
  { minLength: 1, maxLength: 12 },
);

export function* cut(bytes: Buffer, sizes: number[]) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    yield Buffer.from(bytes.subarray(at, (at += sizes[turn % sizes.length])));
  }
}

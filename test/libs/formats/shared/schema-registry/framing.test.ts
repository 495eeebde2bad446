import fc from 'fast-check';
import { expect, test } from 'vitest';
import { framePrefix, readFraming } from '../../../../../libs/formats/shared/schema-registry/framing.ts';
import { sliceAt, slicesOf } from '../../../../../libs/frame/index.ts';
import { SEEDED } from '../../../../support/index.ts';

const GUIDS = ['df8ff8c3-ad77-7b41-8309-2c58e57f0cdf', 'df8ff8c3-ad77-7b41-8309-2c58e57f0cde'];
const guidHeader = (guid: string): Buffer => Buffer.from(`01${guid.replaceAll('-', '')}`, 'hex');

test('each message of a mixed batch gets its own id and body, and a header wins', () => {
  const bodies = fc.uint8Array().map((bytes) => Buffer.from(bytes));
  const message = fc.oneof(
    fc
      .tuple(fc.nat(), bodies)
      .map(([id, body]) => ({ id, body, value: Buffer.concat([framePrefix(id), body]), header: null })),
    fc.tuple(fc.nat(), bodies).map(([id, body]) => ({ id, body, value: body, header: framePrefix(id) })),
    fc
      .tuple(fc.constantFrom(...GUIDS), bodies)
      .map(([id, body]) => ({ id, body, value: body, header: guidHeader(id) })),
    bodies.map((body) => ({ id: undefined, body, value: body, header: guidHeader(GUIDS[0]).subarray(0, -1) })),
  );
  const property = fc.property(fc.array(message), (batch) => {
    const headers = slicesOf(batch.map(({ header }) => header));
    const { ids, bodies } = readFraming(slicesOf(batch.map(({ value }) => value)), () => headers);
    expect(ids.map((id, row) => ({ id, body: sliceAt(bodies, row) }))).toEqual(
      batch.map(({ id, body }) => ({ id, body })),
    );
  });
  fc.assert(property, SEEDED);
});

import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeJson, encodeJson } from '../../../../libs/formats/index.ts';
import {
  denseVector,
  Frame,
  fromRows,
  numberColumn,
  recordAt,
  SCALAR_TYPES,
  sequentialIds,
  sliceAt,
  slicesOf,
  textColumn,
  toJson,
  toRows,
  Verdicts,
} from '../../../../libs/frame/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { flat } from '../record-support.ts';

function results(frame, verdicts) {
  return toRows(frame).map((row, index) => verdicts.failure(index)?.code ?? row);
}

function decode(messages, fields) {
  const verdicts = new Verdicts(messages.length);
  const frame = decodeJson(slicesOf(messages), fields, verdicts);
  return { frame, verdicts, rows: results(frame, verdicts) };
}

const name = fc.constantFrom('a', 'A', 'b', 'long_field_name', 'é', 'q"\\', '__proto__', '');
const scalar = fc.oneof(
  fc.constantFrom(null, true, false, '3.5', '7', ' ', 'abc', '2024-02-29', 1e21, 1e-7),
  fc.integer(),
  fc.integer().map((cents) => cents / 100),
  fc.double({ min: -1e15, max: 1e15, noNaN: true }),
  fc.string({ unit: 'binary' }),
  fc.string(),
);
const value = fc.oneof({ weight: 6, arbitrary: scalar }, { weight: 1, arbitrary: fc.array(scalar) });
const record = fc
  .tuple(fc.dictionary(name, value), fc.option(fc.dictionary(name, value), { nil: undefined }))
  .map(([outer, n]) => ({ ...outer, n }));
const message = fc.tuple(record, fc.constantFrom(0, 1, '\t')).map(([one, indent]) => JSON.stringify(one, null, indent));
const fieldList = fc.uniqueArray(
  fc.record({
    name: fc.oneof(name, fc.constantFrom('n', 'n.b', 'N.É')),
    type: fc.option(fc.constantFrom(...SCALAR_TYPES), { nil: undefined }),
    input: fc.boolean(),
  }),
  { selector: (field) => field.name.toLowerCase() },
);

describe('decoding', () => {
  test('gives what JSON.parse and the plain conversion give, batch after batch', () => {
    const property = fc.property(fc.array(fc.array(message), { maxLength: 3 }), fieldList, (batches, fields) => {
      for (const messages of batches) {
        const verdicts = new Verdicts(messages.length);
        const plain = fromRows(
          messages.map((text) => JSON.parse(text)),
          fields,
          verdicts,
        );
        expect(decode(messages, fields).rows).toEqual(results(plain, verdicts));
      }
    });
    fc.assert(property, SEEDED);
  });

  test('reads records that share their layouts as it reads each alone', () => {
    const layout = fc.array(fc.constantFrom('a', 'A', 'n', 'long_field_name'), { maxLength: 4 });
    const values = fc.array(fc.oneof(value, fc.record({ b: scalar })), { minLength: 4, maxLength: 4 });
    const records = fc.array(fc.tuple(fc.nat(2), values, fc.constantFrom('', ' ')), { minLength: 10 });
    const property = fc.property(
      fc.tuple(layout, layout, layout),
      records,
      fc.constantFrom('n', 'n.b'),
      (layouts, drawn, nested) => {
        const fields = [{ name: 'a', type: 'string' }, { name: nested }];
        const messages = drawn.map(([which, cells, gap]) => {
          const members = layouts[which].map((key, at) => `${JSON.stringify(key)}:${gap}${JSON.stringify(cells[at])}`);
          return `{${members.join(',')}}${gap}`;
        });
        // A new list of fields has learned no layouts.
        const alone = messages.map((text) => decode([text], [...fields]).rows[0]);
        expect(decode(messages, fields).rows).toEqual(alone);
      },
    );
    fc.assert(property, SEEDED);
  });

  test('accepts a damaged record only if JSON.parse does, and never reads into its neighbour', () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\\{}[],:.-+eE0u \n')));
    const property = fc.property(
      fc.constantFrom('n', 'n.b'),
      message,
      fc.nat(),
      fc.nat(3),
      fc.array(byte, { maxLength: 2 }),
      fc.boolean(),
      (nested, text, where, cut, added, truncate) => {
        const fields = [{ name: 'a' }, { name: nested }];
        const whole = Buffer.from(text);
        const at = where % whole.length;
        const damaged = Buffer.concat([
          whole.subarray(0, at),
          Buffer.from(added),
          whole.subarray(truncate ? whole.length : at + cut),
        ]);
        let valid = isUtf8(damaged);
        try {
          valid &&= JSON.parse(damaged.toString()) !== null && damaged.toString().trim().startsWith('{');
        } catch {
          valid = false;
        }
        expect(decode([text, damaged, whole.subarray(at)], fields).verdicts.isLive(1)).toBe(valid);
      },
    );
    fc.assert(property, { ...SEEDED, numRuns: 3000 });
  });

  test('reads every spelling of a number to the same double as JSON.parse', () => {
    const numeral = fc.stringMatching(/^-?(0|[1-9]\d{0,17})(\.\d{1,18})?([eE][+-]?\d{1,3})?$/);
    const property = fc.property(numeral, (text) => {
      expect(decode([`{"a":${text}}`], [{ name: 'a', type: 'double' }]).rows).toEqual([{ a: JSON.parse(text) }]);
    });
    fc.assert(property, { ...SEEDED, numRuns: 2000 });
  });

  test('passes 64-bit ids through unrounded, nested ones too', () => {
    const messages = [
      '{"id":9223372036854775807,"ref":{"id":-9007199254740993}}',
      '{"id":7,"ref":123456789012345678901234}',
    ];
    const encoded = encodeJson(flat(decode(messages).frame), '\n');
    expect(encoded.bytes.toString()).toBe(`${messages.join('\n')}\n`);
  });

  test('unwraps a Kafka Connect envelope, but not a record that merely has a payload', () => {
    const messages = [
      '{"schema":{"type":"struct"},"payload":{"a":1}}',
      '{"payload":{"a":2},"schema":null}',
      '{"schema":1,"payload":{"a":3},"a":4}',
    ];
    expect(decode(messages, [{ name: 'a' }]).rows).toEqual([{ a: 1 }, { a: 2 }, { a: 4 }]);
    expect(decode(messages.slice(0, 2)).frame.names).toEqual(['a']);
  });

  test.each([
    [null, 'MALFORMED_RECORD', 'tombstone'],
    ['  ', 'MALFORMED_RECORD', 'empty'],
    ['[1]', 'MALFORMED_RECORD', 'an object of named fields'],
    ['{"a":1,}', 'MALFORMED_RECORD', 'at byte 8'],
    [Buffer.from('{"x":"\xe9"}', 'latin1'), 'MALFORMED_RECORD', 'UTF-8'],
    [Buffer.from([0, 0, 0, 0, 1, 2]), 'MALFORMED_RECORD', 'format: avro'],
    [`{"x":${'['.repeat(100_000)}`, 'LIMIT_EXCEEDED', '64 levels'],
    ['{"a":"abc"}', 'WRONG_TYPE', '"a" is "abc", but must be a number'],
    ['{"x":1}', 'NO_INPUTS', 'inputs: a'],
  ])('fails bad record %# alone, and says why', (bad, code, words) => {
    const { rows, verdicts } = decode(
      ['\ufeff{"a":1}', bad, '{"A":"2.5"}'],
      [{ name: 'a', type: 'double', input: true }],
    );
    expect(rows).toEqual([{ a: 1 }, code, { a: 2.5 }]);
    expect(verdicts.failure(1).message).toContain(words);
  });
});

describe('encoding', () => {
  const lines = (output) => {
    const slices = encodeJson(output);
    return Array.from(slices.starts, (_, row) => sliceAt(slices, row).toString());
  };
  const plainLines = (output) => Array.from(output.ids.numbers, (_, row) => toJson(recordAt(output, row)));

  test('writes what the plain record would', () => {
    const property = fc.property(fc.array(fc.tuple(record, fc.double(), fc.nat(1))), fc.string(), (rows, text) => {
      const values = fromRows(rows.map(([one]) => one));
      const scores = Float64Array.from(rows, (row) => row[1]);
      const picks = Int32Array.from(rows, (row) => row[2]);
      const output = {
        shape: 'prediction',
        ids: { ...sequentialIds('', 2 ** 31 - 2, rows.length), prefixes: [text, 't:1:'], prefixOf: picks },
        models: {
          versions: [
            { name: text, version: 1 },
            { name: 'm', version: 12 },
          ],
          versionOf: picks,
        },
        prediction: numberColumn(picks),
        predictedLabel: textColumn(rows.map(() => text)),
        probability: denseVector('p', rows.length, [scores, scores.map((score) => 1 - score)]),
        values,
      };
      expect(lines(output)).toEqual(plainLines(output));
      expect(lines(flat(values))).toEqual(plainLines(flat(values)));
    });
    fc.assert(property, SEEDED);
  });

  test('spells fractions with the shortest digits that read back, as JSON.stringify does', () => {
    const fraction = fc.oneof(
      fc.double({ min: 0, max: 1, noNaN: true }),
      fc.nat().map((whole) => whole / 2 ** 31),
      fc.nat().map((whole) => Math.fround(whole / 2 ** 31) ** 3),
      fc.nat().map((whole) => 1 / (1 + Math.exp(whole / 2 ** 26 - 16))),
      fc.nat(1e6).map((whole) => whole / 1e6),
      fc.integer({ min: -30, max: 0 }).map((power) => 2 ** power),
    );
    const values = fc.sample(fraction, { ...SEEDED, numRuns: 50_000 });
    const output = flat(new Frame(values.length, [['p', numberColumn(values)]]));
    expect(lines(output)).toEqual(values.map((p) => JSON.stringify({ p })));
  });
});

test('many records that each bring a new field fail their batch, unless the fields are chosen', () => {
  const messages = slicesOf(Array.from({ length: 60_000 }, (_, row) => Buffer.from(`{"k${row % 4000}":1}`)));
  expect(() => decodeJson(messages, undefined, new Verdicts(60_000))).toThrow('distinct fields times records');
  expect(decodeJson(messages, [{ name: 'k1' }], new Verdicts(60_000)).length).toBe(60_000);
});

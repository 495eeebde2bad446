import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Model } from '../../../../libs/ml/index.ts';
import { publishModel } from '../../../../libs/models/index.ts';
import { modelHandle } from '../../../../services/library/handles.ts';
import { startApi } from '../../../support/api.ts';
import { SEEDED } from '../../../support/index.ts';
import { folderOf } from '../../formats/file-support.ts';
import {
  DAY,
  expected,
  fromFile,
  fromMessages,
  iso,
  LOCALES,
  localCsv,
  localText,
  quoted,
  sale,
  salesModel,
  TYPES,
} from './sales.ts';

const json = JSON.stringify;
const NAMES = Object.keys(TYPES);

const NAME_STYLES = [
  (name) => name,
  (name) => name.toUpperCase(),
  (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()),
  (name) => name.replace('_', '-'),
  (name) => ` ${name.replace('_', ' ')}`,
];

const partsOf = (time) => iso(time).split(/\D/).slice(0, 7).map(Number);

/** Ways to write a value as text, in a cell or in a JSON string. */
const TEXTS = {
  double: (value) => [value.toExponential(), ` ${value} `],
  long: (value) => [String(value), `${value}.0`, `+${value}`],
  timestamp: (time) => [
    iso(time),
    iso(time).replace('T', ' ').replace('Z', ''),
    iso(time).replace('Z', '000+00:00'),
    iso(time).replace('.', ',').replace('Z', ' +0000 UTC'),
    iso(time + 2 * 3_600_000).replace('Z', '+02:00[Europe/Paris]'),
    String(time),
    ...(time % 1000 === 0 ? [new Date(time).toUTCString(), iso(time).replace(/[-:]|\.000/g, '')] : []),
  ],
  date: (time) => [
    iso(time).slice(0, 10),
    iso(time),
    iso(time).slice(0, 10).replaceAll('-', ''),
    new Date(time).toUTCString().slice(0, 16),
  ],
  string: (text) => [text, ` ${text} `, text.normalize('NFD'), text.replace(/[a-z]/, (letter) => letter.toUpperCase())],
  boolean: (value) => (value ? ['true', 'True', 'TRUE', 't', 'yes', '1', '1.0'] : ['false', 'False', 'f', 'No', '0']),
};

/** Ways to write a value in JSON's own terms. */
const TOKENS = {
  double: (value) => [value, { double: value }, { $numberDecimal: value.toFixed(2) }, { Float64: value, Valid: true }],
  long: (value) => [value, { long: value }, { $numberLong: String(value) }],
  timestamp: (time) => [
    time,
    time / 1000,
    time * 1000,
    { $date: time },
    { $date: { $numberLong: String(time) } },
    { $date: iso(time) },
    { 'long.timestamp-millis': time },
    { seconds: Math.floor(time / 1000), nanos: (time % 1000) * 1e6 },
    partsOf(time).with(6, (time % 1000) * 1e6),
  ],
  date: (time) => [time, time / 1000, time / DAY, { int: time / DAY }, partsOf(time).slice(0, 3)],
  string: (text) => [{ string: text }, { String: text, Valid: true }, ...(/^\d+$/.test(text) ? [Number(text)] : [])],
  boolean: (value) => [value, Number(value), { boolean: value }],
};

const MISSING = ['', 'NA', 'NULL', 'null', 'NaN', 'N/A'];

const pick = (choices, choice) => choices[choice % choices.length];

function textOf(value, type, locale, choice) {
  if (value === null) return pick(MISSING, choice);
  // A number with a point and three decimals is the one form that a decimal comma makes doubtful.
  const texts = TEXTS[type](value).filter(
    (text) => locale === 'en-US' || type === 'string' || !/^\s*[\d+-]+\.\d/.test(text),
  );
  return pick([localText(value, type, locale), ...texts], choice);
}

function tokenOf(value, type, locale, choice) {
  const text = json(textOf(value, type, locale, choice >> 4));
  if (value === null) return pick([text, 'null', 'NaN', json({ String: '', Valid: false })], choice);
  return choice % 2 === 0 ? text : json(pick(TOKENS[type](value), choice >> 1));
}

const WRAPPINGS = [
  (record) => record,
  (record) => `{"schema":{"type":"struct"},"payload":${record}}`,
  (record) => `{"before":null,"after":${record},"source":{"db":"shop"},"op":"c","ts_ms":1}`,
  (record) => `{"payload":{"op":"u","after":${json(record)},"before":${record}},"schema":null}`,
  (record) => `{"specversion":"1.0","type":"sale","source":"till","id":"1","data":${record}}`,
  (record) => `{"specversion":"1.0","type":"sale","data_base64":"${Buffer.from(record).toString('base64')}"}`,
  (record) => json(record),
];

/** Rows, each with a seed for every choice in how it is written. */
const written = fc.array(
  fc.record({ row: sale, choices: fc.array(fc.noBias(fc.nat()), { minLength: 9, maxLength: 9 }) }),
  { minLength: 1, maxLength: 12 },
);

function recordOf({ row, choices }, locale) {
  const members = NAMES.map((name, at) => [
    pick(NAME_STYLES, choices[7])(name),
    tokenOf(row[name], TYPES[name], locale, choices[at]),
  ]);
  return `{${members.map(([key, token]) => `${json(key)}: ${token}`).join(', ')}}`;
}

const file = (name, content) => join(folderOf({ [name]: content }), name);

describe.for(Object.keys(LOCALES))('a model that was trained on a spreadsheet in %s', (locale) => {
  const stored = async () => Model.fromBytes((await salesModel(locale)).toBytes());

  test('has a prediction that moves with each input, so that the other tests can fail', async () => {
    const model = await stored();
    const [one, other] = [
      {
        unit_price: 1,
        item_count: 1,
        sold_at: 1.7e12,
        born_on: 9000 * DAY,
        plan_name: 'gold',
        zip_code: '02134',
        is_member: true,
      },
      {
        unit_price: 1.01,
        item_count: 2,
        sold_at: 1.7e12 + 1,
        born_on: 9001 * DAY,
        plan_name: 'a,b',
        zip_code: '10001',
        is_member: false,
      },
    ];
    const rows = [
      one,
      ...NAMES.flatMap((name) => [
        { ...one, [name]: other[name] },
        { ...one, [name]: null },
      ]),
    ];
    expect(new Set(expected(model, rows).filter(Number.isFinite)).size).toBe(rows.length);
  });

  test('gives one answer for JSON in any style, from a message, a file and the library', async () => {
    const model = await stored();
    const library = modelHandle(model);
    await fc.assert(
      fc.asyncProperty(written, async (cases) => {
        const answers = expected(
          model,
          cases.map(({ row }) => row),
        );
        const records = cases.map((own) => recordOf(own, locale));
        const messages = records.map((record, at) => pick(WRAPPINGS, cases[at].choices[8])(record));
        // Twice, since a layout that has been met is read by other code.
        expect(await fromMessages(model, [...messages, ...messages])).toEqual([...answers, ...answers]);
        expect(await fromFile(model, file('sales.jsonl', messages.join('\n')))).toEqual(answers);
        const objects = records.map((record) => JSON.parse(record.replace(/: NaN/g, ': null')));
        expect(library.score(objects).map(({ prediction, error }) => prediction ?? error)).toEqual(answers);
      }),
      SEEDED,
    );
  });

  test('gives that answer for CSV, from a file and from a message', async () => {
    const model = await stored();
    const { delimiter } = LOCALES[locale];
    await fc.assert(
      fc.asyncProperty(written, async (cases) => {
        const rows = cases.map(({ row }) => row);
        const answers = expected(model, rows);
        expect(await fromFile(model, file('local.csv', localCsv(rows, locale)))).toEqual(answers);
        const columns = NAMES.map(pick(NAME_STYLES, cases[0].choices[7]));
        const lines = cases.map(({ row, choices }) =>
          NAMES.map((name, at) => textOf(row[name], TYPES[name], locale, choices[at]))
            .map((text) => (/[",;]/.test(text) ? quoted(text) : text))
            .join(delimiter),
        );
        expect(await fromMessages(model, lines, { format: 'csv', columns, delimiter })).toEqual(answers);
        expect(await fromFile(model, file('mixed.csv', [columns.join(delimiter), ...lines].join('\n')))).toEqual(
          answers,
        );
      }),
      SEEDED,
    );
  });

  test('gives that answer over /predict', async () => {
    const [model, api] = [await stored(), await startApi()];
    await publishModel(api.registry, 'sales', model, {});
    const cases = fc.sample(written, { ...SEEDED, numRuns: 40 }).flat();
    const records = cases.map((own) => pick(WRAPPINGS, own.choices[8])(recordOf(own, locale)));
    const { body } = await api.call('POST', 'models/sales/predict', `{"records":[${records}]}`);
    expect(body.predictions?.map(({ prediction, error }) => prediction ?? error) ?? body).toEqual(
      expected(
        model,
        cases.map(({ row }) => row),
      ),
    );
  });
});

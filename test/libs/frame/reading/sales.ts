/* Random tables of sales, and a model whose prediction moves with every value in them. */
import { join } from 'node:path';
import fc from 'fast-check';
import { createDecoder, openData } from '../../../../libs/formats/index.ts';
import { columnFromValues, Frame, slicesOf, Verdicts } from '../../../../libs/frame/index.ts';
import { checkSpec } from '../../../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../../../libs/training/index.ts';
import { folderOf } from '../../formats/file-support.ts';

export const DAY = 86_400_000;
export const PLANS = ['gold', 'Basic plus', 'größe', 'a,b', 'say "hi"'];
export const ZIPS = ['02134', '10001', '00501', '99950'];

/** Times are in milliseconds. */
export const TYPES = {
  unit_price: 'double',
  item_count: 'long',
  sold_at: 'timestamp',
  born_on: 'date',
  plan_name: 'string',
  zip_code: 'string',
  is_member: 'boolean',
} as const;

const values = {
  unit_price: fc.integer({ min: -2e6, max: 2e9 }).map((cents) => cents / 100),
  item_count: fc.integer({ min: 0, max: 5e6 }),
  sold_at: fc
    .tuple(
      fc.integer({ min: Date.UTC(1975, 0) / 1000, max: Date.UTC(2090, 0) / 1000 }),
      fc.constantFrom(0, 0, 250, 999),
    )
    .map(([seconds, millis]) => seconds * 1000 + millis),
  born_on: fc.integer({ min: 1900, max: 30_000 }).map((days) => days * DAY),
  plan_name: fc.constantFrom(...PLANS),
  zip_code: fc.constantFrom(...ZIPS),
  is_member: fc.boolean(),
};

export const sale = fc
  .record(Object.fromEntries(Object.entries(values).map(([name, value]) => [name, fc.option(value, { freq: 6 })])))
  .filter((row) => Object.values(row).some((value) => value !== null));

export const iso = (time) => new Date(time).toISOString();
export const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const two = (number) => String(number).padStart(2, '0');

export function localDate(time, order) {
  const date = new Date(time);
  const parts = [two(date.getUTCDate()), two(date.getUTCMonth() + 1)];
  return [...(order === 'dmy' ? parts : parts.reverse()), date.getUTCFullYear()].join('/');
}

/** The conventions of two countries' spreadsheets. */
export const LOCALES = {
  'en-US': { delimiter: ',', dateOrder: 'mdy' },
  'de-DE': { delimiter: ';', dateOrder: 'dmy' },
} as const;

export function localText(value, type, locale) {
  const { dateOrder } = LOCALES[locale];
  if (type === 'date') return localDate(value, dateOrder);
  if (type === 'timestamp') return `${localDate(value, dateOrder)} ${iso(value).slice(11, -1)}`;
  return typeof value === 'number' ? value.toLocaleString(locale) : String(value);
}

export function localCsv(rows, locale, more = {}) {
  const types = Object.entries({ ...TYPES, ...more });
  const cells = (row) =>
    types.map(([name, type]) => (row[name] === null ? '' : quoted(localText(row[name], type, locale))));
  return [types.map(([name]) => name), ...rows.map(cells)]
    .map((line) => line.join(LOCALES[locale].delimiter))
    .join('\n');
}

const numbers = {
  price: 'coalesce(unit_price, -1e6)',
  items: 'coalesce(item_count, -1e6)',
  second: 'coalesce(unix_millis(sold_at) / 1000, 0)',
  millis: 'coalesce(unix_millis(sold_at) % 1000, -500)',
  day: "coalesce(datediff(born_on, '1970-01-01'), -1)",
  member: 'coalesce(cast(is_member as int), -1)',
};

/** Trained on a spreadsheet of that country. An unseen category is an error, and a missing one has a weight of its own. */
export async function salesModel(locale) {
  const rows = fc
    .sample(sale, { seed: 1, numRuns: 300, unbiased: true })
    .map((row, at) => ({ ...row, y: (at * 37) % 101 }));
  const path = join(folderOf({ 'sales.csv': localCsv(rows, locale, { y: 'long' }) }), 'sales.csv');
  const stages = [
    { type: 'WithColumn', columns: numbers },
    { type: 'FillNull', value: 'none given', columns: ['plan_name', 'zip_code'] },
    { type: 'StringIndexer', inputCols: ['plan_name', 'zip_code'], outputCols: ['plan', 'zip'] },
    { type: 'VectorAssembler', inputCols: [...Object.keys(numbers), 'plan', 'zip'], outputCol: 'features' },
    { type: 'LinearRegression', labelCol: 'y' },
  ];
  return (await fitSpec(checkSpec({ name: 'sales', data: { path }, stages, split: { test: 0 } }, pipelineSpecSchema)))
    .model;
}

function predictions(plan, frame, verdicts) {
  const { values: scores } = plan.score(frame, verdicts).prediction;
  return Array.from(
    scores,
    (score, row) => verdicts.failure(row)?.message ?? (verdicts.isLive(row) ? score : 'dropped'),
  );
}

/** The right answers: the values go into columns as they are, past every reader. */
export function expected(model, rows) {
  const verdicts = new Verdicts(rows.length);
  const columns = Object.entries(TYPES).map(([name, type]) => [
    name,
    columnFromValues(
      { name, type },
      rows.map((row) => row[name]),
      verdicts,
    ),
  ]);
  return predictions(model.plan(), new Frame(rows.length, columns), verdicts);
}

/** As a Kafka or socket source reads them. */
export async function fromMessages(model, messages, options = { format: 'json' }) {
  const [plan, verdicts] = [model.plan(), new Verdicts(messages.length)];
  const decoder = await createDecoder(options);
  return predictions(plan, await decoder.decode(slicesOf(messages), plan.reads, verdicts), verdicts);
}

export async function fromFile(model, path) {
  const [plan, found] = [model.plan(), []];
  for await (const batch of (await openData({ path })).batches()) {
    const verdicts = new Verdicts(batch.length);
    found.push(...predictions(plan, await batch.decode(plan.reads, verdicts), verdicts));
  }
  return found;
}

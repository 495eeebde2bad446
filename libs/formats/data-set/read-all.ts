import { counted, quote, ScorelineError, suggest } from '../../core/index.ts';
import { type FieldRequest, Frame, isNumeric, isScalar, nameKey, nullColumn, Verdicts } from '../../frame/index.ts';
import { firstOf } from '../shared/files/bytes.ts';
import type { DataOptions } from '../shared/files/options.ts';
import { ColumnCollector } from './collector.ts';
import { type DataContext, type DataSet, openData } from './data-set.ts';
import { BYTES_PER_VALUE, memoryBudget, requireHeap, requireMemory } from './memory.ts';

interface ReadRequest {
  /** Every column by default. */
  readonly fields?: readonly FieldRequest[];
  /** The bytes that the columns may take. A share of the machine's memory by default. */
  readonly maxBytes?: number;
}

/** An estimate from the first rows can be this many times too high. */
const ESTIMATE_MARGIN = 1.5;

/** What `dropMalformed` or `permissive` did, for a warning. */
export function describeMalformed({ malformed: { count, misfits, first }, options }: DataSet): string | undefined {
  if (!first) return undefined;
  const done = options.mode === 'permissive' ? 'Kept' : 'Dropped';
  const how = options.mode === 'permissive' ? ', with nulls for what could not be read' : '';
  const shifted =
    options.mode === 'permissive' && misfits > 0
      ? ` Values may be in the wrong columns in ${counted(misfits, 'row')} with too few or too many fields, which dropMalformed would leave out.`
      : '';
  return `${done} ${counted(count, 'malformed row')}${how}.${shifted} The first: ${first.message}`;
}

/** Refuses data that cannot fit in memory, judging by the first chunk and the files' sizes, before a full pass. */
async function refuseEarly(data: DataSet, columns: number, budget: number): Promise<void> {
  const first = await firstOf(data.batches({ maxRows: Number.MAX_SAFE_INTEGER }));
  const rows = first && first.progress > 0 ? first.length / first.progress : 0;
  const compressed = data.files.some(({ name }) => name.endsWith('.gz'));
  const margin = compressed ? ESTIMATE_MARGIN ** 2 : ESTIMATE_MARGIN;
  if (rows * columns * BYTES_PER_VALUE > budget * margin) requireMemory(data.options.path, rows, columns, budget);
}

/** Every row of a data set that is not dropped as malformed, in one frame. Nothing else holds the frame's arrays. */
export async function collect(data: DataSet, { fields, maxBytes = memoryBudget() }: ReadRequest = {}): Promise<Frame> {
  const { path } = data.options;
  if (data.empty) throw new ScorelineError('BAD_FILE', `${path} is empty`);
  const { names } = data;
  const keys = new Set(names?.map(nameKey));
  const unknown = Object.keys(data.options.schema ?? {}).find(
    (name) => !keys.has(nameKey(name.split('.')[0])) && !keys.has(nameKey(name)),
  );
  if (names && unknown !== undefined && !fields)
    throw new ScorelineError(
      'MISSING_COLUMN',
      `schema names ${quote(unknown)}, but ${path} has no such column. ${suggest(unknown, names)}`,
    );

  const width = fields?.length ?? names?.length ?? 1;
  await refuseEarly(data, width, maxBytes);
  const plan = await data.plan(fields);
  const capacity = await data.count();
  requireMemory(path, capacity, width, maxBytes);

  const collectors = new Map<string, [name: string, ColumnCollector]>();
  let length = 0;
  const add = (frame: Frame): void => {
    for (const [name, column] of frame.columns) {
      if (!isScalar(column)) throw new Error(`A file reader gave a ${column.type} column, which cannot be collected`);
      const entry = collectors.get(nameKey(name)) ?? [name, new ColumnCollector(capacity)];
      collectors.set(nameKey(name), entry);
      requireMemory(path, capacity, collectors.size, maxBytes);
      entry[1].add(column, length);
    }
    length += frame.length;
    requireHeap(
      path,
      [...collectors.values()].reduce((sum, [, collector]) => sum + collector.textBytes, 0),
    );
  };
  if (capacity === 0)
    return new Frame(
      0,
      plan.fields?.map(({ name, type }) => [name, nullColumn(type ?? 'string', 0)]),
    );
  for await (const batch of data.batches({ maxRows: Number.MAX_SAFE_INTEGER })) {
    const verdicts = new Verdicts(batch.length);
    const frame = await batch.decode(fields, verdicts);
    const [failed] = verdicts.failures();
    if (failed) throw new ScorelineError(failed[1].code, failed[1].message);
    add(verdicts.dropped > 0 ? frame.take(verdicts.liveRows()) : frame);
  }
  const malformed = describeMalformed(data);
  if (malformed) data.context.warn?.(malformed);
  return new Frame(
    length,
    [...collectors.values()].map(([name, collector]) => {
      const column = collector.build(length);
      return [
        name,
        isNumeric(column) ? { ...column, conventions: data.conventionsOf(name, column.type, plan) } : column,
      ];
    }),
  );
}

/** Reads files whole. A malformed row is an error, unless `mode` says otherwise. */
export async function readData(
  options: DataOptions,
  request: DataContext & ReadRequest = {},
): Promise<{ frame: Frame; data: DataSet }> {
  const data = await openData({ ...options, mode: options.mode ?? 'failFast' }, request);
  return { frame: await collect(data, request), data };
}

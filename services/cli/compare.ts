import { counted, formatNumber, formatTable, printable, quote, ScorelineError } from '../../libs/core/index.ts';
import { type DataOptions, type DataSet, describeMalformed } from '../../libs/formats/index.ts';
import { isScalar, Verdicts } from '../../libs/frame/index.ts';
import { categoryAt, type Model, OutcomeCollector, splitSchema, tablesOf } from '../../libs/ml/index.ts';
import {
  type Comparison,
  checkComparable,
  compareVersions,
  FEW_GROUPS,
  type LoadedModel,
  loadModel,
} from '../../libs/models/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { evaluateFiles } from './evaluate-files.ts';
import { metricLabel } from './metric-tables.ts';
import { openForModel } from './open-for-model.ts';
import { type OutputFlags, type Reporter, reporting, withRegistry } from './output.ts';
import { leakWarnings, readBoundTables } from './tables.ts';

interface Flags extends OutputFlags {
  readonly registry: string;
  readonly table?: ReadonlyMap<string, string>;
  readonly metric?: string;
  readonly positive?: string;
  /** False for `--no-key`. */
  readonly key?: string | false;
  readonly seed: number;
}

const titleOf = ({ name, version }: LoadedModel): string => `${name}/${version}`;
const readsTable = (model: Model, name: string): boolean => tablesOf(model).some(({ shape }) => shape.name === name);

/** Each version reads the data for itself, since it may have other inputs, types and windows. */
async function measure(
  loaded: LoadedModel,
  options: DataOptions,
  tables: ReadonlyMap<string, string>,
  reporter: Reporter,
) {
  const { model } = loaded;
  const title = titleOf(loaded);
  try {
    const data = await openForModel(model, options, reporter);
    const tableFor = await readBoundTables(model, tables, reporter);
    const collector = new OutcomeCollector();
    const { evaluation, failed, first } = await evaluateFiles(model, data, { tableFor }, collector.add);
    const failures =
      first && `${counted(failed, 'row')} failed, and neither version is measured there. The first: ${first}`;
    for (const warning of [describeMalformed(data), ...leakWarnings(model, tableFor), failures])
      if (warning) reporter.warn(`${title}: ${warning}`);
    return { title, model, outcomes: collector.finish(), failed, threshold: evaluation.metrics.threshold };
  } catch (cause) {
    if (!(cause instanceof ScorelineError)) throw cause;
    throw new ScorelineError(cause.code, `${title}: ${cause.message}`, { cause });
  }
}

/** The column by which a version knows its rows to be related: that of its split, or else of its windows. */
function keyOf({ details, windows }: Model): string | undefined {
  const { split } = Object(details.spec) as { split?: unknown };
  return splitSchema.safeParse(split).data?.groupBy ?? windows?.keyColumns[0];
}

/** Numbers the values of a column. A row that lacks it has NaN. */
async function readGroups(
  data: DataSet,
  name: string,
  input: boolean,
): Promise<{ groups: Float64Array; count: number }> {
  const numbers = new Map<string, number>();
  const groups: number[] = [];
  for await (const batch of data.batches()) {
    const column = (await batch.decode([{ name, type: 'string', input }], new Verdicts(batch.length))).find(name);
    for (let row = 0; row < batch.length; row++) {
      const value = column && isScalar(column) ? categoryAt(column, row) : null;
      if (value !== null && !numbers.has(value)) numbers.set(value, numbers.size);
      groups.push(value === null ? Number.NaN : Number(numbers.get(value)));
    }
  }
  return { groups: Float64Array.from(groups), count: numbers.size };
}

async function groupingOf(models: readonly Model[], options: DataOptions, flags: Flags, { warn }: Reporter) {
  const key = flags.key ?? keyOf(models[0]) ?? keyOf(models[1]);
  if (!key) return undefined;
  const isGiven = flags.key !== undefined;
  const { groups, count } = await readGroups(await openForModel(models[0], options), key, isGiven);
  if (isGiven && count === 0)
    throw new ScorelineError('MISSING_COLUMN', `--key: no row of ${options.path} has ${quote(key)}`);
  if (isGiven || count >= FEW_GROUPS) return { key, groups };
  warn(
    `${quote(key)} has only ${counted(count, 'value')}, so rows are resampled one by one, and the intervals may be too narrow`,
  );
  return undefined;
}

function describe(
  comparison: Comparison,
  versions: readonly { title: string; threshold?: number }[],
  key?: string,
): string {
  const { rows, groups, positiveClass, positives = 0, confidence, metrics, verdict } = comparison;
  const titles = versions.map(({ title }) => title);
  const lines = [
    `${titles.join(' and ')} on ${counted(rows, 'row')}${key ? `, resampled as ${counted(groups, 'group')} by ${key}` : ''}`,
    positiveClass !== undefined &&
      `The positive class is ${quote(positiveClass)}: ${counted(positives, 'row')}, a base rate of ${formatNumber(positives / rows)}.`,
  ];
  const table = formatTable(
    ['metric', ...titles, 'difference', `${100 * confidence}% interval`, 'better'],
    [
      ...Object.entries(metrics).map(([name, { first, second, difference, interval, better }]) => [
        metricLabel(name),
        first,
        second,
        difference,
        interval.map(formatNumber).join(' to '),
        better ?? '',
      ]),
      ...(versions.some(({ threshold }) => threshold !== undefined)
        ? [['threshold', ...versions.map(({ threshold }) => threshold)]]
        : []),
    ],
  );
  return [...lines.flatMap((line) => (line ? printable(line) : [])), '', table, printable(verdict.text)].join('\n');
}

export function compareModels(refs: readonly [string, string], path: string, flags: Flags): Promise<void> {
  return reporting(flags, async (reporter) => {
    const [a, b] = await withRegistry(flags.registry, (registry) =>
      Promise.all(refs.map((ref) => loadModel(registry, ref))),
    );
    checkComparable([
      { title: titleOf(a), model: a.model },
      { title: titleOf(b), model: b.model },
    ]);
    const options = { path, ...(await dataOptionsOf(flags)) };
    const grouping = await groupingOf([a.model, b.model], options, flags, reporter);
    // A table that only the other version reads is no mistake.
    const tablesFor = (own: Model, other: Model): Map<string, string> =>
      new Map([...(flags.table ?? [])].filter(([name]) => readsTable(own, name) || !readsTable(other, name)));
    const versions = [
      await measure(a, options, tablesFor(a.model, b.model), reporter),
      await measure(b, options, tablesFor(b.model, a.model), reporter),
    ] as const;
    const { metric, positive: positiveClass, seed } = flags;
    const progress = (share: number): void => reporter.progress('Resampling', share);
    const comparison = compareVersions(versions, { metric, positiveClass, seed, groups: grouping?.groups, progress });
    const { alone, ...shown } = comparison;
    const models = [a, b].map(({ name, version }, index) => {
      const { threshold, failed } = versions[index];
      return { name, version, threshold, failed, alone: alone[index] };
    });
    return {
      json: { models, key: grouping?.key, seed, ...shown },
      text: describe(comparison, versions, grouping?.key),
    };
  });
}

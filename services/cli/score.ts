import { once } from 'node:events';
import { counted } from '../../libs/core/index.ts';
import { type DataSet, describeMalformed } from '../../libs/formats/index.ts';
import { type EnrichContext, LookupCounts } from '../../libs/ml/index.ts';
import { type Explain, type LoadedModel, loadModel } from '../../libs/models/index.ts';
import { describeFinding, INPUT_PROBLEMS, MONITOR_LIMITS } from '../../libs/monitor/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { openForModel } from './open-for-model.ts';
import { type OutputFlags, Reporter, withRegistry } from './output.ts';
import { type ScoreCounts, scoreFiles } from './score-files.ts';
import { readBoundTables } from './tables.ts';

interface Flags extends OutputFlags {
  readonly registry: string;
  readonly explain?: Explain;
  readonly threshold?: number;
  readonly keep?: readonly string[];
  readonly table?: ReadonlyMap<string, string>;
}

async function load(
  ref: string,
  path: string,
  flags: Flags,
  reporter: Reporter,
): Promise<{ loaded: LoadedModel; data: DataSet }> {
  const loaded = await withRegistry(flags.registry, (registry) => loadModel(registry, ref));
  return { loaded, data: await openForModel(loaded.model, { path, ...(await dataOptionsOf(flags)) }, reporter) };
}

/** JSON Lines as the items of one array. */
async function* asArray(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let separator = '[';
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    yield separator + chunk.toString().trimEnd().replaceAll('\n', ',\n');
    separator = ',\n';
  }
  yield separator === '[' ? '[]\n' : ']\n';
}

/** Warns of the inputs that kept being absent, null or unseen, and counts the other absent keys and unseen values. */
function reportInputs({ inputs, scored, dropped, failed }: ScoreCounts, reporter: Reporter): void {
  if (!inputs) return;
  inputs.settle(true);
  const lines = inputs.tallies.flatMap((tally) =>
    INPUT_PROBLEMS.flatMap((problem) => {
      const [rows = 0, holds] = [tally.records[problem], tally.standing?.problem === problem];
      if (!holds && (rows === 0 || problem === 'null')) return [];
      const share = `${rows.toLocaleString('en-US')} of ${counted(scored + dropped + failed, 'row')}`;
      return { holds, text: describeFinding(tally.finding(problem), inputs.title, share) };
    }),
  );
  const shown = lines.toSorted((a, b) => Number(b.holds) - Number(a.holds)).slice(0, MONITOR_LIMITS.problems.max);
  for (const { holds, text } of shown) (holds ? reporter.warn : reporter.note)(text);
  if (lines.length > shown.length)
    reporter.note(`${counted(lines.length - shown.length, 'more line')} like these left out.`);
}

export async function scoreData(ref: string, path: string, flags: Flags): Promise<void> {
  const reporter = new Reporter();
  const { loaded, data } = await load(ref, path, flags, reporter);
  const counts: ScoreCounts = { scored: 0, dropped: 0, failed: 0, late: 0 };
  const [bound, found] = [await readBoundTables(loaded.model, flags.table, reporter), new LookupCounts()];
  const lookups: EnrichContext = { tableFor: (shape) => bound(shape)?.latest, onLookup: found.add };
  const lines = scoreFiles(loaded, data, flags.keep ?? [], counts, undefined, lookups, flags);
  for await (const chunk of flags.json ? asArray(lines) : lines) {
    if (process.stdout.isTTY) reporter.clear();
    if (!process.stdout.write(chunk)) await once(process.stdout, 'drain');
  }

  reporter.clear();
  const malformed = describeMalformed(data);
  const filtered = counts.dropped - (data.options.mode === 'dropMalformed' ? data.malformed.count : 0);
  if (counts.scored + counts.dropped + counts.failed === 0) reporter.warn(`${path} has no rows.`);
  if (malformed) reporter.warn(malformed);
  if (filtered > 0) reporter.note(`The pipeline dropped ${counted(filtered, 'row')}.`);
  found.report(reporter);
  reportInputs(counts, reporter);
  if (counts.late > 0)
    reporter.warn(
      `${counted(counts.late, 'row was', 'rows were')} late: earlier in time than a row before it with the same key. ` +
        'Windows take rows as they come, as in a stream. For the values that training gives, sort the data by time.',
    );
  if (counts.firstFailure)
    reporter.warn(
      `${counted(counts.failed, 'row has', 'rows have')} an error in place of a prediction. The first: ${counts.firstFailure.message}`,
    );
}

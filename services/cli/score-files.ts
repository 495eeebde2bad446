import { type Failure, quote, ScorelineError, suggest } from '../../libs/core/index.ts';
import { type DataSet, encodeJson } from '../../libs/formats/index.ts';
import { idAt, nearKey, type Output, takeOutput, Verdicts } from '../../libs/frame/index.ts';
import { type EnrichContext, explainerOf } from '../../libs/ml/index.ts';
import { type Explain, type LoadedModel, scoreNow } from '../../libs/models/index.ts';
import { InputWatch } from '../../libs/monitor/index.ts';
import { newSessions } from '../../libs/runtimes/index.ts';

export interface ScoreCounts {
  scored: number;
  dropped: number;
  failed: number;
  /** Rows that came after a later one of their key. */
  late: number;
  firstFailure?: Failure;
  inputs?: InputWatch;
}

/** Small enough for a batch's columns to stay in the processor's cache. */
const BATCH_ROWS = 16_384;

/** A line for each row that was not dropped: its prediction, or else its error. */
function linesOf(output: Output, verdicts: Verdicts): Buffer {
  const whole = verdicts.live === verdicts.length;
  const { bytes, starts, ends } = encodeJson(whole ? output : takeOutput(output, verdicts.liveRows()), '\n');
  if (verdicts.failed === 0) return bytes;
  const lines: Buffer[] = [];
  for (let row = 0, live = 0; row < verdicts.length; row++) {
    const error = verdicts.failure(row);
    if (error) lines.push(Buffer.from(`${JSON.stringify({ id: idAt(output.ids, row), error })}\n`));
    else if (verdicts.isLive(row)) lines.push(bytes.subarray(starts[live], starts[++live] ?? ends[live - 1] + 1));
  }
  return Buffer.concat(lines);
}

/** JSON Lines for every row of the files, in order, a batch at a time, with one history. `counts` is filled in as it goes. */
export async function* scoreFiles(
  loaded: LoadedModel,
  data: DataSet,
  keep: readonly string[],
  counts: ScoreCounts,
  batchRows = BATCH_ROWS,
  lookups: EnrichContext = {},
  { explain, threshold }: { readonly explain?: Explain; readonly threshold?: number } = {},
): AsyncGenerator<Buffer> {
  const plan = loaded.model.plan(keep, { threshold });
  const reasons = explain === undefined ? undefined : { explainer: explainerOf(loaded.model), explain };
  const { names } = data;
  const has = (name: string): boolean =>
    !names || names.some((own) => [name, name.split('.')[0]].map(nearKey).includes(nearKey(own)));
  const absent = data.empty
    ? undefined
    : plan.reads.find(({ name, input, otherName = name }) => !input && !has(name) && !has(otherName));
  if (absent)
    throw new ScorelineError(
      'MISSING_COLUMN',
      `--keep needs a column ${quote(absent.name)}, which ${data.options.path} lacks. ${suggest(absent.name, names ?? [])}`,
    );
  await data.plan(plan.reads);

  const options = { sampleRows: Number.POSITIVE_INFINITY };
  const inputs = new InputWatch({ ...loaded, role: 'primary' }, loaded.model, plan.reads, options);
  counts.inputs = inputs;
  const history = loaded.model.windows?.newHistory();
  const sessions = newSessions();
  const context = { ...lookups, history: history && [{ history }], sessions };
  try {
    for await (const batch of data.batches({ maxRows: batchRows })) {
      const verdicts = new Verdicts(batch.length);
      const frame = await batch.decode(plan.reads, verdicts);
      const scores = scoreNow({ plan, frame: await plan.enrich(frame, verdicts, context), verdicts, reasons });
      await inputs.observe({ frame, verdicts }, () => batch.decode(undefined, new Verdicts(batch.length)));
      const models = { versions: [loaded], versionOf: new Int32Array(batch.length) };
      counts.scored += verdicts.live;
      counts.dropped += verdicts.dropped;
      counts.failed += verdicts.failed;
      counts.late = history?.late ?? 0;
      counts.firstFailure ??= verdicts.failures()[0]?.[1];
      yield linesOf({ ...scores, shape: 'prediction', ids: batch.ids, models }, verdicts);
    }
  } finally {
    await sessions.close();
  }
}

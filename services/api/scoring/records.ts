import { decodeJson } from '../../../libs/formats/index.ts';
import { type ByteSlices, Verdicts } from '../../../libs/frame/index.ts';
import { type Explain, type RecordResult, resultsOf, scoreRows, withRefusals } from '../../../libs/models/index.ts';
import { Batcher } from './batcher.ts';
import { recordSpans } from './record-spans.ts';
import type { Scorable } from './request.ts';

const ID_PREFIX = 'request:';
const GIVE_HISTORY = 'send the earlier records as "history", which is [] for a first record';

export interface RecordsBody {
  readonly records: readonly unknown[];
  readonly history?: readonly unknown[];
  readonly explain?: Explain;
}

interface Records extends ByteSlices {
  readonly rows: number;
}

function joined(parts: readonly Records[], rows: number): ByteSlices {
  if (parts.length === 1) return parts[0];
  const [starts, ends] = [new Int32Array(rows), new Int32Array(rows)];
  let [row, offset] = [0, 0];
  for (const part of parts) {
    for (let own = 0; own < part.rows; own++, row++) {
      starts[row] = offset + part.starts[own];
      ends[row] = offset + part.ends[own];
    }
    offset += part.bytes.length;
  }
  return { bytes: Buffer.concat(parts.map(({ bytes }) => bytes)), starts, ends };
}

async function predict(
  served: Scorable,
  parts: readonly Records[],
  verdicts: Verdicts,
  explain?: Explain,
): Promise<RecordResult[]> {
  const { plan } = served.scorer;
  const frame = decodeJson(joined(parts, verdicts.length), plan.reads, verdicts);
  const rows = served.scorer.explaining({ plan, frame, verdicts }, explain);
  return resultsOf(await scoreRows(rows, served.context), verdicts, ID_PREFIX, served);
}

const batcher = new Batcher(predict);

/** Never batched, so that no request sees another's records. */
async function predictAfter(
  served: Scorable,
  json: Buffer,
  history: readonly unknown[],
  rows: number,
  explain: Explain | undefined,
): Promise<RecordResult[]> {
  const { scorer } = served;
  scorer.requireKeys(history);
  const [earlier, own] = [recordSpans(json, history.length, 'history'), recordSpans(json, rows)];
  const both = (side: 'starts' | 'ends'): Int32Array => Int32Array.from([...earlier[side], ...own[side]]);
  const all = new Verdicts(history.length + rows);
  const frame = decodeJson({ bytes: json, starts: both('starts'), ends: both('ends') }, scorer.historyPlan.reads, all);
  const { scores, verdicts } = await scorer.scoreAfter(history.length, frame, all, served.context, explain);
  return resultsOf(scores, verdicts, ID_PREFIX, served);
}

/** The reply to `/predict`, for a body that is valid JSON. */
export async function scoreRecords(
  served: Scorable,
  json: Buffer,
  { records, history, explain }: RecordsBody,
): Promise<{ predictions: RecordResult[] }> {
  const rows = records.length;
  if (history && served.model.windows) return { predictions: await predictAfter(served, json, history, rows, explain) };
  const refusals = served.scorer.refusals(records, GIVE_HISTORY);
  const part = { rows, ...recordSpans(json, rows) };
  if (explain)
    return { predictions: withRefusals(await predict(served, [part], new Verdicts(rows), explain), refusals) };
  const { result, first } = await batcher.add(served, part);
  const own = result.slice(first, first + rows).map((one, row) => ({ ...one, id: ID_PREFIX + row }));
  return { predictions: withRefusals(own, refusals) };
}

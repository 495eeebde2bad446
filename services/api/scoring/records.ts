import { decodeJson } from '../../../libs/formats/index.ts';
import type { ByteSlices, Verdicts } from '../../../libs/frame/index.ts';
import { type RecordResult, resultsOf } from '../../../libs/models/index.ts';
import { Batcher } from './batcher.ts';
import { recordSpans } from './record-spans.ts';
import type { Scorable } from './request.ts';

const ID_PREFIX = 'request:';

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

function predict(served: Scorable, parts: readonly Records[], verdicts: Verdicts): RecordResult[] {
  const { plan } = served;
  const frame = decodeJson(joined(parts, verdicts.length), plan.reads, verdicts);
  return resultsOf(plan.score(frame, verdicts), verdicts, ID_PREFIX, served);
}

const batcher = new Batcher(predict);

/** The reply to `/predict`, for a body that is valid JSON with this many records. */
export async function scoreRecords(
  served: Scorable,
  json: Buffer,
  rows: number,
): Promise<{ predictions: RecordResult[] }> {
  const { result, first } = await batcher.add(served, { rows, ...recordSpans(json, rows) });
  return { predictions: result.slice(first, first + rows).map((one, row) => ({ ...one, id: ID_PREFIX + row })) };
}

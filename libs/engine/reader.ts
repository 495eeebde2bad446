import { createHash } from 'node:crypto';
import { quote } from '../core/index.ts';
import { type FieldRequest, nameKey, type Verdicts } from '../frame/index.ts';
import type { ModelWindows } from '../ml/index.ts';
import { describeKeys, inputNames, UnreadKeys } from '../monitor/index.ts';
import type { BatchDecoder, Decoded } from './batch-decoder.ts';

const INPUTS_NAMED = 5;

/** How a version reads a batch. */
export interface Reader {
  /** Returns a copy of the verdicts, which the caller may change. */
  read(input: BatchDecoder): Promise<Decoded>;
  /** The same rows are live, but the failures' messages may say less, since a replay shows them to nobody. */
  replay(input: BatchDecoder): Promise<Decoded>;
}

export function lenientReader(reads: readonly FieldRequest[]): Reader {
  const read: Reader['read'] = (input) => input.decode(reads);
  return { read, replay: read };
}

/** The inputs that each live row lacks, for the rows that lack any. */
function lackingRows(verdicts: Verdicts): Map<number, string[]> {
  const rows = new Map<number, string[]>();
  for (const [input, absent] of verdicts.absent) {
    for (let row = absent.indexOf(1); row >= 0; row = absent.indexOf(1, row + 1)) {
      if (!verdicts.isLive(row)) continue;
      const inputs = rows.get(row);
      if (inputs) inputs.push(input);
      else rows.set(row, [input]);
    }
  }
  return rows;
}

function refusal([first, ...others]: readonly string[], keys: readonly string[]): string {
  const more = others.length > INPUTS_NAMED ? `, and ${others.length - INPUTS_NAMED} more` : '';
  return [
    `The record lacks the input ${quote(first)}.`,
    describeKeys(first, keys),
    others.length > 0 && `It also lacks ${others.slice(0, INPUTS_NAMED).map(quote).join(', ')}${more}.`,
    'The stream is strict: send null for a missing value',
  ]
    .filter(Boolean)
    .join(' ');
}

/** Fails each record that lacks one of the model's inputs. */
export function strictReader(reads: readonly FieldRequest[]): Reader {
  const inputs = inputNames(reads);
  const read = async (input: BatchDecoder, findKeys: boolean): Promise<Decoded> => {
    const decoded = await input.decode(reads);
    if (decoded.verdicts.absent.size === 0) return decoded;
    const lacking = lackingRows(decoded.verdicts);
    // Fields that the model does not read may be unreadable, and that must not stop the stream.
    const whole = findKeys && lacking.size > 0 ? await input.decode(undefined).catch(() => undefined) : undefined;
    const unread = whole && new UnreadKeys(whole.frame, inputs);
    // A producer's records are mostly alike, so they share one message.
    const messages = new Map<string, string>();
    for (const [row, names] of lacking) {
      const keys = unread?.of(row) ?? [];
      const shape = JSON.stringify([names, keys]);
      const message = messages.get(shape) ?? refusal(names, keys);
      messages.set(shape, message);
      decoded.verdicts.fail(row, 'MISSING_INPUT', message);
    }
    return decoded;
  };
  return { read: (input) => read(input, true), replay: (input) => read(input, false) };
}

/**
 * A refused record is not history, so a strict stream's history depends on all the model's inputs. With them in the
 * fingerprint, it is shared with no version, and restored from no snapshot, that would have kept other records.
 */
export function strictWindows(windows: ModelWindows, reads: readonly FieldRequest[]): ModelWindows {
  const identity = JSON.stringify([windows.fingerprint, inputNames(reads).map(nameKey).sort()]);
  const fingerprint = createHash('sha256').update(identity).digest('hex').slice(0, windows.fingerprint.length);
  return { ...windows, fingerprint };
}

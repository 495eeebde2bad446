import { createHash } from 'node:crypto';
import { ScorelineError } from '../core/index.ts';

/** The version of everything that the registry stores: its records, the folder's layout and the export file. */
export const FORMAT = 1;

export function checksumOf(bytes: Uint8Array): string {
  return `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
}

export function encodeRecord(data: unknown): Buffer {
  return Buffer.from(JSON.stringify({ format: FORMAT, data }));
}

/** `what` names the record in a message. */
export function decodeRecord<T>(bytes: Buffer, what: string): T {
  let record: { format?: unknown; data: T } | null = null;
  try {
    record = JSON.parse(bytes.toString());
  } catch {
    // Reported below, with the other kinds of damage.
  }
  if (typeof record?.format !== 'number') throw damaged(what);
  checkFormat(record.format, what);
  return record.data;
}

export function checkFormat(format: number, what: string): void {
  if (format <= FORMAT) return;
  const message = `${what} is in format ${format}, and this release reads up to ${FORMAT}. Upgrade Scoreline.`;
  throw new ScorelineError('NEWER_FORMAT', message);
}

export function damaged(what: string): ScorelineError {
  return new ScorelineError('BAD_FILE', `${what} is damaged. Restore the registry from an export.`);
}

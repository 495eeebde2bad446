import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { z } from 'zod';
import { describeLimit, enforceLimit, ScorelineError } from '../../core/index.ts';
import { ML_LIMITS } from '../limits.ts';

/**
 * A saved model is one line of JSON, which `head -1` shows, and then gzipped JSON. Raise the version when an older
 * release would misread the body. A new stage needs no new version: an older release refuses it by name.
 */
const MODEL_FORMAT_VERSION = 1;

const MAGIC = Buffer.from('{"format":"scoreline-model"');
const MAX_HEADER_BYTES = 1024;
const header = z.object({ formatVersion: z.int().min(1), sha256: z.string() });

const sha256 = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');
const damaged = (how: string): ScorelineError => new ScorelineError('BAD_MODEL', `The model is damaged: ${how}`);

/** Tells a saved model from the files of other libraries. */
export function isArtifact(bytes: Uint8Array): boolean {
  return MAGIC.equals(bytes.subarray(0, MAGIC.length));
}

function nonJsonNumbersAsText(_key: string, value: unknown): unknown {
  return (typeof value === 'number' && !Number.isFinite(value)) || typeof value === 'bigint' ? String(value) : value;
}

export function pack(body: unknown): Buffer {
  const json = Buffer.from(JSON.stringify(body, nonJsonNumbersAsText));
  enforceLimit(ML_LIMITS.artifactBytes, json.length, 'The model');
  const payload = gzipSync(json);
  const line = JSON.stringify({
    format: 'scoreline-model',
    formatVersion: MODEL_FORMAT_VERSION,
    sha256: sha256(payload),
  });
  return Buffer.concat([Buffer.from(`${line}\n`), payload]);
}

function parseJson(bytes: Buffer, what: string): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    throw damaged(`its ${what} is not JSON`);
  }
}

function inflate(payload: Buffer): Buffer {
  try {
    return gunzipSync(payload, { maxOutputLength: ML_LIMITS.artifactBytes.max });
  } catch (error) {
    if (!(error instanceof RangeError)) throw damaged('its body cannot be decompressed');
    throw new ScorelineError(
      'LIMIT_EXCEEDED',
      `The model: over the limit of ${describeLimit(ML_LIMITS.artifactBytes)}`,
    );
  }
}

const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');

/** Code that walks the body may recurse, so its depth and size are checked before it is parsed. */
function checkShape(json: Buffer): void {
  let containers = 0;
  for (let at = 0, depth = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) for (at++; at < json.length && json[at] !== QUOTE; at++) at += Number(json[at] === BACKSLASH);
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      enforceLimit(ML_LIMITS.artifactDepth, ++depth, 'The model');
      enforceLimit(ML_LIMITS.artifactContainers, ++containers, 'The model');
    }
  }
}

export function unpack(data: Uint8Array): unknown {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  if (!isArtifact(bytes)) {
    const advice = 'For a Spark, XGBoost or LightGBM model, use `scoreline import`';
    throw new ScorelineError('BAD_MODEL', `This is not a Scoreline model. ${advice}`);
  }
  const end = bytes.subarray(0, MAX_HEADER_BYTES).indexOf('\n');
  const { data: found } = header.safeParse(parseJson(bytes.subarray(0, Math.max(0, end)), 'header'));
  if (!found) throw damaged('its header lacks a version or a checksum');
  if (found.formatVersion > MODEL_FORMAT_VERSION) {
    const versions = `format ${found.formatVersion}, and this release reads up to ${MODEL_FORMAT_VERSION}`;
    throw new ScorelineError('NEWER_FORMAT', `The model is in ${versions}. Upgrade Scoreline`);
  }
  const payload = bytes.subarray(end + 1);
  if (sha256(payload) !== found.sha256) throw damaged('its checksum does not match, so it was cut short or changed');
  const json = inflate(payload);
  checkShape(json);
  return parseJson(json, 'body');
}

import { createWriteStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { enforceLimit, type Limit, ScorelineError } from '../../libs/core/index.ts';
import { decodeSpec } from '../../libs/spec/index.ts';
import type { BodyReader } from './body-reader.ts';
import { enforceJsonLimits, type RowKey, withEmptyLists } from './json-limits.ts';
import { isLarge } from './offload.ts';
import { type BodyParts, parseJson } from './scoring/request.ts';

declare module 'fastify' {
  interface FastifyInstance {
    bodyReader: BodyReader;
  }
  interface FastifyContextConfig {
    /** The key under which a prediction's body has its rows. */
    rowKey?: RowKey;
  }
  interface FastifyRequest {
    bytes: Buffer | null;
  }
}

// A route takes one kind of body, so Content-Type is not consulted: `curl -d` labels everything a form.

const NOTHING = Buffer.alloc(0);

export function bodyPartsOf({ bytes, headers }: Pick<FastifyRequest, 'bytes' | 'headers'>): BodyParts {
  const length = Number(headers['inference-header-content-length']);
  if (bytes && length > 0) return { json: bytes.subarray(0, length), binary: bytes.subarray(length) };
  return { json: bytes ?? NOTHING, binary: NOTHING };
}

function acceptBody(scope: FastifyInstance, parse: (bytes: Buffer, request: FastifyRequest) => unknown): void {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', async (request: FastifyRequest, payload: Readable) =>
    parse(await scope.bodyReader.read(request, payload), request),
  );
}

/** In a large body the lists of rows are left empty, for a subprocess to parse. */
export function acceptJson(scope: FastifyInstance): void {
  scope.decorateRequest('bytes', null);
  acceptBody(scope, (bytes, request) => {
    request.bytes = bytes;
    if (bytes.length === 0) return undefined;
    const { json } = bodyPartsOf(request);
    const rows = enforceJsonLimits(json, request.routeOptions.config.rowKey);
    return parseJson(isLarge(bytes.length) ? withEmptyLists(json, rows) : json);
  });
}

/** The body becomes text, for the spec reader. */
export function acceptText(scope: FastifyInstance): void {
  acceptBody(scope, (bytes) => decodeSpec(bytes));
}

/** A spec this long takes about a tenth of a second to parse, so a longer one is parsed in a subprocess. */
export const isLongSpec = (text: string): boolean => text.length > 16 * 1024;

/** Answers with JSON that is already text. */
export function sendJson(reply: FastifyReply, json: Buffer): never {
  return reply.type('application/json; charset=utf-8').send(json) as never;
}

export const textOf = (request: FastifyRequest): string => (typeof request.body === 'string' ? request.body : '');

/** The body is left unread, for {@link saveUpload}. */
export function acceptFile(scope: FastifyInstance): void {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', (_request, _stream, done) => done(null));
}

/** Streams the body into a new file. After a failure the caller removes what was written. */
export async function saveUpload(request: IncomingMessage, path: string, limit: Limit): Promise<void> {
  const { 'content-length': length, 'content-type': type, 'content-encoding': encoding } = request.headers;
  const advice = 'Send the file itself as the body, as curl --data-binary @FILE does.';
  enforceLimit(limit, Number(length ?? 0), 'The upload');
  if (/^multipart\//i.test(type ?? '') || (encoding ?? 'identity') !== 'identity')
    throw new ScorelineError('BAD_REQUEST', `The upload is wrapped in a form or an encoding. ${advice}`);

  let size = 0;
  async function* counted(source: Readable): AsyncIterable<Buffer> {
    try {
      // The connection must stay open, so that a refusal can be sent.
      for await (const chunk of source.iterator({ destroyOnReturn: false })) {
        size += chunk.length;
        if (size > limit.max) break;
        yield chunk;
      }
    } catch (cause) {
      throw new ScorelineError('BAD_REQUEST', 'The upload was cut short.', { cause });
    }
  }
  try {
    await pipeline(counted(request), createWriteStream(path, { flags: 'wx', flush: true }));
  } finally {
    // A caller that is still sending would otherwise never get as far as reading why the disk refused it.
    if (size <= limit.max) request.resume();
  }
  enforceLimit(limit, size, 'The upload');
  if (size === 0) throw new ScorelineError('BAD_REQUEST', `The upload is empty. ${advice}`);
}

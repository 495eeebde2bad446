import { createWriteStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { enforceLimit, type Limit, messageOf, ScorelineError } from '../../libs/core/index.ts';
import { decodeSpec } from '../../libs/spec/index.ts';

declare module 'fastify' {
  interface FastifyRequest {
    bytes: Buffer | null;
  }
}

// A route takes one kind of body, so Content-Type is not consulted: `curl -d` labels everything a form.

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString().replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new ScorelineError('BAD_REQUEST', `The body is not JSON: ${messageOf(error)}`);
  }
}

const NOTHING = Buffer.alloc(0);

/** A JSON body as it was sent. In the Open Inference Protocol's binary form, raw tensors follow the JSON. */
export function sentParts({ bytes, headers }: Pick<FastifyRequest, 'bytes' | 'headers'>): {
  json: Buffer;
  binary: Buffer;
} {
  const length = Number(headers['inference-header-content-length']);
  if (bytes && length > 0) return { json: bytes.subarray(0, length), binary: bytes.subarray(length) };
  return { json: bytes ?? NOTHING, binary: NOTHING };
}

export function takeJson(scope: FastifyInstance): void {
  scope.decorateRequest('bytes', null);
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser<Buffer>('*', { parseAs: 'buffer' }, (request, bytes, done) => {
    request.bytes = bytes;
    let body: unknown;
    try {
      body = bytes.length === 0 ? undefined : parseJson(sentParts(request).json);
    } catch (error) {
      return done(error as Error);
    }
    done(null, body);
  });
}

/** The body becomes text, for the spec reader. */
export function takeText(scope: FastifyInstance): void {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_request: FastifyRequest, bytes: Buffer) =>
    decodeSpec(bytes),
  );
}

export const textOf = (request: FastifyRequest): string => (typeof request.body === 'string' ? request.body : '');

/** The body is left unread, for {@link saveUpload}. */
export function takeFile(scope: FastifyInstance): void {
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
      // The connection must outlive a refusal, to carry it.
      for await (const chunk of source.iterator({ destroyOnReturn: false })) {
        size += chunk.length;
        if (size > limit.max) break;
        yield chunk;
      }
    } catch (cause) {
      throw new ScorelineError('BAD_REQUEST', 'The upload was cut short.', { cause });
    }
  }
  await pipeline(counted(request), createWriteStream(path, { flags: 'wx', flush: true }));
  enforceLimit(limit, size, 'The upload');
  if (size === 0) throw new ScorelineError('BAD_REQUEST', `The upload is empty. ${advice}`);
}

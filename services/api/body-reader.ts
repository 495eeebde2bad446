import { finished, type Readable } from 'node:stream';
import { createUnzip } from 'node:zlib';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { errorCodes } from 'fastify';
import { describeLimit, quote, ScorelineError } from '../../libs/core/index.ts';
import { API_LIMITS } from './limits.ts';

/** A body this small is always taken, so that large ones cannot lock out everyday requests. */
const FREE_BYTES = 64 * 1024;

const ENCODINGS = ['gzip', 'x-gzip', 'deflate'];

/** Reads bodies into memory, and bounds the total of those that are arriving or have not been answered yet. */
export class BodyReader {
  readonly #held = new WeakMap<FastifyRequest, number>();
  #total = 0;

  constructor(server: FastifyInstance) {
    // This hook runs when the handler has ended, even if the caller has left by then.
    server.addHook('onSend', (request, reply, _payload, done) => {
      if (this.#held.has(request)) finished(reply.raw, () => this.#release(request));
      done();
    });
  }

  /** The body, inflated if it is compressed. The limits hold both before and after inflating. */
  async read(request: FastifyRequest, payload: Readable): Promise<Buffer> {
    const bytes = await this.#collect(request, payload, 'The body was cut short.');
    const encoding = request.headers['content-encoding']?.trim().toLowerCase() || 'identity';
    if (encoding === 'identity' || bytes.length === 0) return bytes;
    if (!ENCODINGS.includes(encoding)) {
      const message = `The body's Content-Encoding is ${quote(encoding)}. Send it as gzip or deflate, or uncompressed.`;
      throw Object.assign(new Error(message), { statusCode: 415 });
    }
    const inflater = createUnzip({ chunkSize: FREE_BYTES }).end(bytes);
    try {
      return await this.#collect(
        request,
        inflater,
        `The body is not valid ${encoding}, which its Content-Encoding says.`,
      );
    } finally {
      inflater.destroy();
    }
  }

  /** Bytes count as they arrive, so a caller cannot take the room by merely announcing a large body. */
  #collect(request: FastifyRequest, payload: Readable, fault: string): Promise<Buffer> {
    const limit = request.routeOptions.bodyLimit;
    return new Promise((resolve, reject) => {
      const tooLarge = (): void => reject(new errorCodes.FST_ERR_CTP_BODY_TOO_LARGE());
      if (Number(request.headers['content-length']) > limit) return tooLarge();
      let chunks: Buffer[] | undefined = [];
      let size = 0;
      payload.on('data', (chunk: Buffer) => {
        size += chunk.length;
        if (size > limit) tooLarge();
        // With no room the rest is read and dropped, since a caller that is still sending may not hear a refusal.
        if (chunks && size <= limit && this.#hold(request, size)) chunks.push(chunk);
        else chunks = undefined;
      });
      payload.on('error', (cause) => reject(new ScorelineError('BAD_REQUEST', fault, { cause })));
      payload.on('end', () => {
        if (chunks) resolve(Buffer.concat(chunks.splice(0)));
        else reject(new ScorelineError('BUSY', `There are already ${describeLimit(API_LIMITS.bodies)}. Try again.`));
      });
    });
  }

  #hold(request: FastifyRequest, size: number): boolean {
    if (size <= FREE_BYTES) return true;
    this.#release(request);
    if (this.#total + size > API_LIMITS.bodies.max) return false;
    this.#held.set(request, size);
    this.#total += size;
    return true;
  }

  #release(request: FastifyRequest): void {
    this.#total -= this.#held.get(request) ?? 0;
    this.#held.delete(request);
  }
}

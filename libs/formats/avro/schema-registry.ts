import { unescape as unescapeText } from 'node:querystring';
import { z } from 'zod';
import { hasCode, messageOf, ScorelineError } from '../../core/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import { RecordFault } from '../shared/records/fault.ts';
import { type AvroType, parseAvroSchema } from './schema.ts';

export const MAGIC = 0;
export const HEADER_BYTES = 5;

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const TIMEOUT_MS = 10_000;
const CONCURRENT_REQUESTS = 8;
/** Subject, version and schema not found. Any other 404 is a wrong address or a proxy, and says nothing of a record. */
const NOT_FOUND_CODES = [40401, 40402, 40403];

const stored = z.object({
  schema: z.string(),
  schemaType: z.string().default('AVRO'),
  references: z.array(z.object({ subject: z.string(), version: z.number() })).default([]),
});
const withId = z.object({ id: z.int32() });
const problem = z.object({ error_code: z.number(), message: z.string().default('') });

export interface RegisteredSchema {
  readonly id: number;
  readonly type: AvroType;
  readonly text: string;
}

/** A client of the Confluent Schema Registry's REST API. An outage is a retriable error, and never fails a record. */
export class SchemaRegistry {
  readonly #base: string;
  readonly #headers: Record<string, string> = { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE };
  readonly #writers = new Map<number, AvroType | RecordFault>();

  /** `address` may hold `user:password@`, which goes into a header and never into a message. */
  constructor(address: string | undefined) {
    const url = URL.parse(address ?? '');
    if (!url || !['http:', 'https:'].includes(url.protocol)) {
      throw new ScorelineError('BAD_USAGE', 'Avro needs a schemaFile, or an http(s) URL in SCORELINE_SCHEMA_REGISTRY.');
    }
    this.#base = url.origin + url.pathname.replace(/\/+$/, '');
    if (url.username)
      this.#headers.authorization = `Basic ${Buffer.from(unescapeText(`${url.username}:${url.password}`)).toString('base64')}`;
  }

  /** The schema of each id, or why records that name it cannot be read. */
  async writers(ids: ReadonlySet<number>): Promise<Map<number, AvroType | RecordFault>> {
    const found = new Map<number, AvroType | RecordFault>();
    const queue = ids.values();
    const work = async (): Promise<void> => {
      for (const id of queue) found.set(id, this.#writers.get(id) ?? (await this.#fetchWriter(id)));
    };
    await Promise.all(Array.from({ length: Math.min(ids.size, CONCURRENT_REQUESTS) }, work));
    return found;
  }

  async latest(subject: string): Promise<RegisteredSchema | undefined> {
    const reply = await this.#call(
      `/subjects/${encodeURIComponent(subject)}/versions/latest`,
      stored.extend(withId.shape),
    );
    if (reply?.schemaType !== 'AVRO') return undefined;
    return { id: reply.id, text: reply.schema, type: await this.#parse(reply, reply.id) };
  }

  async register(subject: string, text: string): Promise<RegisteredSchema> {
    const reply = await this.#call(`/subjects/${encodeURIComponent(subject)}/versions`, withId, { schema: text });
    if (!reply)
      throw new ScorelineError('SERVER_REFUSED', `The Schema Registry at ${this.#base} did not register ${subject}`);
    return { id: reply.id, text, type: parseAvroSchema(text, `The schema of ${subject}`) };
  }

  async #fetchWriter(id: number): Promise<AvroType | RecordFault> {
    const reply = await this.#call(`/schemas/ids/${id}`, stored);
    // Not cached: the id may be registered a moment from now.
    if (!reply) return new RecordFault(`The Schema Registry has no schema ${id}`, 'UNKNOWN_SCHEMA');
    const writer = await this.#parse(reply, id).catch((error: unknown) => {
      if (hasCode(error, 'BAD_FILE')) return new RecordFault(error.message, 'UNKNOWN_SCHEMA');
      throw error;
    });
    const [oldest] = this.#writers.keys();
    if (this.#writers.size >= RECORD_LIMITS.avroSchemas.max) this.#writers.delete(oldest);
    this.#writers.set(id, writer);
    return writer;
  }

  async #parse(root: z.output<typeof stored>, id: number): Promise<AvroType> {
    if (root.schemaType !== 'AVRO')
      throw new ScorelineError('BAD_FILE', `Schema ${id} is ${root.schemaType}, not Avro`);
    const visited = new Set<string>();
    const texts: string[] = [];
    const visit = async ({ references }: z.output<typeof stored>): Promise<void> => {
      for (const { subject, version } of references) {
        const path = `/subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`;
        if (visited.has(path)) continue;
        visited.add(path);
        const reference = await this.#call(path, stored);
        if (!reference) continue;
        await visit(reference);
        texts.push(reference.schema);
      }
    };
    await visit(root);
    return parseAvroSchema(root.schema, `Schema ${id}`, texts);
  }

  /** The reply, or undefined if the registry says that it has no such thing. */
  async #call<T>(path: string, shape: z.ZodType<T>, body?: object): Promise<T | undefined> {
    const { status, reply } = await this.#exchange(path, body);
    const answer = shape.safeParse(reply);
    if (status === 200 && answer.success) return answer.data;
    const refusal = problem.safeParse(reply).data;
    if (status === 404 && refusal && NOT_FOUND_CODES.includes(refusal.error_code)) return undefined;
    const retriable = status >= 500 || status === 408 || status === 429;
    const advice =
      status === 409
        ? ' Give the sink another subject, or relax its compatibility.'
        : retriable
          ? ''
          : ' Check SCORELINE_SCHEMA_REGISTRY.';
    throw new ScorelineError(
      retriable ? 'SCHEMA_REGISTRY_UNAVAILABLE' : 'SERVER_REFUSED',
      `The Schema Registry at ${this.#base} answered ${path} with ${status}${refusal ? `: ${refusal.message.slice(0, 300)}` : ''}.${advice}`,
    );
  }

  async #exchange(path: string, body: object | undefined): Promise<{ status: number; reply: unknown }> {
    try {
      const response = await fetch(this.#base + path, {
        method: body ? 'POST' : 'GET',
        headers: this.#headers,
        body: body && JSON.stringify(body),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      // A proxy's error page is not JSON, and its status says enough. A body cut short is an outage.
      const reply = await response
        .json()
        .catch((error: unknown) => (error instanceof SyntaxError ? undefined : Promise.reject(error)));
      return { status: response.status, reply };
    } catch (error) {
      const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
      throw new ScorelineError(
        'SCHEMA_REGISTRY_UNAVAILABLE',
        `Cannot reach the Schema Registry at ${this.#base}: ${reason}`,
      );
    }
  }
}

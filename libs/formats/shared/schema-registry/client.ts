import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { enforceLimit, hasCode, ScorelineError } from '../../../core/index.ts';
import { RECORD_LIMITS } from '../limits.ts';
import type { CodecContext } from '../records/options.ts';
import type { SchemaId } from './framing.ts';
import { type RegistryTransport, registryTransport } from './transport.ts';

/** Subject, version and schema not found. Any other 404 is a wrong address or a proxy, and says nothing of a record. */
const NOT_FOUND_CODES = [40401, 40402, 40403];

const stored = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  subject: z.string().nullish(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.number() })).nullish(),
});
const withId = z.object({ id: z.int32() });
const problem = z.object({ error_code: z.number(), message: z.string().default('') });

export const FORMAT_NAMES = { AVRO: 'Avro', PROTOBUF: 'Protobuf', JSON: 'JSON Schema' } as const;

export type SchemaType = keyof typeof FORMAT_NAMES;

export interface Schema {
  /** A `SchemaType`, unless the registry has a plugin for another. */
  readonly type: string;
  readonly text: string;
  /**
   * The schemas that this one uses, directly or not, each after those that it uses. A `name` is an Avro type's full
   * name, a Protobuf import's path or a JSON Schema's `$ref`.
   */
  readonly references: readonly { readonly name: string; readonly text: string }[];
}

export interface RegisteredSchema extends Schema {
  readonly id: number;
}

/** A client of the Confluent Schema Registry's REST API. An outage is a retriable error, and never fails a record. */
export class SchemaRegistry {
  readonly #transport: RegistryTransport;

  /** `need` starts the error for a process that has no registry, as in `Avro needs a schemaFile, or`. */
  constructor({ env = process.env }: CodecContext, need: string) {
    const transport = registryTransport(env);
    if (!transport) throw new ScorelineError('BAD_USAGE', `${need} an http(s) URL in SCORELINE_SCHEMA_REGISTRY.`);
    this.#transport = transport;
  }

  /** An id is unique only within a context, which the registry finds from `subject`. A GUID needs none. */
  async byId(id: SchemaId, subject?: string): Promise<Schema | undefined> {
    const query = subject === undefined ? '' : `?subject=${encodeURIComponent(subject)}`;
    const reply = await this.#call(
      typeof id === 'string' ? `/schemas/guids/${id}` : `/schemas/ids/${id}${query}`,
      stored,
    );
    return reply && this.#withReferences(reply, subject);
  }

  async byVersion(subject: string, version: number | 'latest'): Promise<RegisteredSchema | undefined> {
    const reply = await this.#call(`${pathOf(subject)}/versions/${version}`, stored.extend(withId.shape));
    return reply && { id: reply.id, ...(await this.#withReferences(reply, subject)) };
  }

  /** Gives the schema's id, which is its old one if the subject has it already. */
  async register(subject: string, type: SchemaType, text: string): Promise<number> {
    const reply = await this.#call(`${pathOf(subject)}/versions`, withId, bodyOf(type, text));
    if (reply) return reply.id;
    const { address } = this.#transport;
    throw new ScorelineError('SERVER_REFUSED', `The Schema Registry at ${address} did not register ${subject}`);
  }

  /** The id of this schema, if it is a version of the subject. Registers nothing. */
  async lookUp(subject: string, type: SchemaType, text: string): Promise<number | undefined> {
    const ask = (query: string) => this.#call(pathOf(subject) + query, withId, bodyOf(type, text));
    // Confluent finds a schema that was normalized when it was registered only if it is asked to do so again.
    const found = (await ask('')) ?? (await ask('?normalize=true'));
    if (found) return found.id;
    // Apicurio compares the texts, so a file that is laid out differently is looked for here.
    const versions = (await this.#call(`${pathOf(subject)}/versions`, z.array(z.number()))) ?? [];
    for (const version of versions.toReversed()) {
      const schema = await this.byVersion(subject, version);
      if (schema?.type === type && isDeepStrictEqual(withoutLayout(schema.text), withoutLayout(text))) return schema.id;
    }
    return undefined;
  }

  /**
   * Whether old readers must be able to read a new version, as under FULL. Registries differ in whether a subject's
   * answer includes the global level, so either counts. False if the login may not read them.
   */
  async requiresForward(subject: string): Promise<boolean> {
    for (const path of [`/config/${encodeURIComponent(subject)}?defaultToGlobal=true`, '/config']) {
      const config = await this.#call(path, z.object({ compatibilityLevel: z.string() })).catch((error: unknown) =>
        hasCode(error, 'SERVER_REFUSED') ? undefined : Promise.reject(error),
      );
      if (/^(FULL|FORWARD)/.test(config?.compatibilityLevel ?? '')) return true;
    }
    return false;
  }

  async #withReferences(root: z.output<typeof stored>, subject: string | undefined): Promise<Schema> {
    const visited = new Set<string>();
    const references: { name: string; text: string }[] = [];
    const visit = async (schema: z.output<typeof stored>, parent = ''): Promise<void> => {
      for (const { name, version, ...reference } of schema.references ?? []) {
        const qualified = inContextOf(parent, reference.subject);
        const path = `${pathOf(qualified)}/versions/${version}?deleted=true`;
        if (visited.has(`${path} ${name}`)) continue;
        enforceLimit(RECORD_LIMITS.schemaReferences, visited.add(`${path} ${name}`).size, `The schema of ${parent}`);
        const found = await this.#call(path, stored);
        if (!found) continue;
        await visit(found, qualified);
        references.push({ name, text: found.schema });
      }
    };
    await visit(root, root.subject ?? subject);
    return { type: root.schemaType ?? 'AVRO', text: root.schema, references };
  }

  /** The reply, or undefined if the registry says that it has no such thing. */
  async #call<T>(path: string, shape: z.ZodType<T>, body?: object): Promise<T | undefined> {
    const { status, reply } = await this.#transport.exchange(path, body);
    const answer = shape.safeParse(reply);
    if (status === 200 && answer.success) return answer.data;
    const refusal = problem.safeParse(reply).data;
    if (status === 404 && refusal && NOT_FOUND_CODES.includes(refusal.error_code)) return undefined;
    const retriable = status >= 500 || status === 408 || status === 429;
    const advice =
      status === 409
        ? " Set the sink's autoRegister to false to write in the subject's own schema, or give it another subject."
        : retriable
          ? ''
          : ' Check SCORELINE_SCHEMA_REGISTRY.';
    throw new ScorelineError(
      retriable ? 'SCHEMA_REGISTRY_UNAVAILABLE' : 'SERVER_REFUSED',
      `The Schema Registry at ${this.#transport.address} answered ${path} with ${status}${refusal ? `: ${refusal.message.replace(/\s+/g, ' ').slice(0, 300)}` : ''}.${advice}`,
    );
  }
}

const pathOf = (subject: string): string => `/subjects/${encodeURIComponent(subject)}`;

function withoutLayout(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text.trim().split(/\s*\n\s*/);
  }
}

/** Registries older than Confluent 5.5 know only Avro, and refuse a `schemaType`. */
const bodyOf = (schemaType: SchemaType, schema: string): object =>
  schemaType === 'AVRO' ? { schema } : { schema, schemaType };

/** A subject that names no context, as `:.prod:orders` does, is in the context of the schema that refers to it. */
function inContextOf(parent: string, subject: string): string {
  return subject.startsWith(':.') ? subject : (/^:\.[^:]*:/.exec(parent)?.[0] ?? '') + subject;
}

import { RECORD_LIMITS } from '../limits.ts';
import { RecordFault } from '../records/fault.ts';
import { FORMAT_NAMES, type Schema, type SchemaRegistry, type SchemaType } from './client.ts';
import type { Framing, SchemaId } from './framing.ts';

const CONCURRENT_REQUESTS = 8;

/** How a format makes a schema ready for use. */
export interface SchemaFormat<Compiled> {
  readonly type: SchemaType;
  /** `where` names the schema, for the error that is thrown if it cannot be read. */
  compile(schema: Schema, where: string): Compiled | Promise<Compiled>;
}

/** The schemas that messages name, each fetched and compiled once. */
export class WriterSchemas<Compiled> {
  readonly #registry: SchemaRegistry;
  readonly #format: SchemaFormat<Compiled>;
  readonly #subject: string | undefined;
  readonly #known = new Map<SchemaId, Compiled | RecordFault>();

  /** `subject` tells the registry which context the ids belong to. */
  constructor(registry: SchemaRegistry, format: SchemaFormat<Compiled>, subject?: string) {
    this.#registry = registry;
    this.#format = format;
    this.#subject = subject;
  }

  /**
   * The schema of each id in a batch, or why the messages that name it fail. A registered schema that does not compile
   * is no fault of its messages, so that rejects, and stops the stream before any of them is passed over.
   */
  async of({ ids }: Framing): Promise<ReadonlyMap<SchemaId | undefined, Compiled | RecordFault>> {
    const wanted = new Set(ids.filter((id, row): id is SchemaId => id !== undefined && id !== ids[row - 1]));
    const found = new Map<SchemaId, Compiled | RecordFault>();
    const queue = wanted.values();
    const work = async (): Promise<void> => {
      for (const id of queue) found.set(id, this.#known.get(id) ?? (await this.#fetch(id)));
    };
    await Promise.all(Array.from({ length: Math.min(wanted.size, CONCURRENT_REQUESTS) }, work));
    return found;
  }

  async #fetch(id: SchemaId): Promise<Compiled | RecordFault> {
    const schema = await this.#registry.byId(id, this.#subject);
    // Not cached: the id may be registered a moment from now.
    if (!schema) return new RecordFault(`The Schema Registry has no schema ${id}`, 'UNKNOWN_SCHEMA');
    const { type } = this.#format;
    const writer =
      schema.type === type
        ? await this.#format.compile(schema, `Schema ${id} of the Schema Registry`)
        : new RecordFault(
            `Schema ${id} is ${schema.type}, not ${FORMAT_NAMES[type]}. Check the source's format.`,
            'UNKNOWN_SCHEMA',
          );
    const [oldest] = this.#known.keys();
    if (this.#known.size >= RECORD_LIMITS.writerSchemas.max) this.#known.delete(oldest);
    this.#known.set(id, writer);
    return writer;
  }
}

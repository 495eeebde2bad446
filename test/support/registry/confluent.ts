import { join } from 'node:path';
import { runPython } from '../python.ts';
import type { Reference } from './apicurio.ts';

export const CONFLUENT_PEER = ['confluent-kafka[avro,json,protobuf]==2.16.1', 'grpcio-tools'];

interface Job {
  /** The registry, and its `user:password` if it has one. */
  url: string;
  credentials?: string;
  topic: string;
  format: 'avro' | 'json' | 'protobuf';
  /** With them, `write` also produces its messages to the topic, and `read` can consume from it. */
  brokers?: string;
  /** For Protobuf: `.proto` files by their import paths, the first of which has the `message` of this full name. */
  files?: Record<string, string>;
  message?: string;
  /** Reads Protobuf by its class alone. Otherwise the peer asks for the schema as a descriptor, which Apicurio cannot make from text. */
  classOnly?: boolean;
  /** Settings of the serializer or deserializer, such as `use.latest.version`. */
  conf?: Record<string, unknown>;
}

interface WriteJob extends Job {
  /** For Avro and JSON Schema. */
  schema?: object;
  references?: Reference[];
  /**
   * Null is a tombstone. Protobuf's are in its JSON mapping. In Avro's, `{ $long }`, `{ $decimal }`, `{ $time }`,
   * `{ $date }` and `{ $hex }` hold text, and `{ $branch: [name, value] }` picks a union's branch.
   */
  records: readonly unknown[];
  /** One for each record: text, or with `keySchema` Avro records. */
  keys?: readonly unknown[];
  keySchema?: object;
  /** Names the schema by its GUID, in a header. */
  guidHeader?: boolean;
}

export interface PeerMessage {
  value: Buffer;
  headers: Record<string, Buffer>;
}

async function runPeer(job: object): Promise<string[]> {
  const script = join(import.meta.dirname, 'confluent_peer.py');
  return (await runPython(CONFLUENT_PEER, script, { input: JSON.stringify(job) })).split('\n').filter(Boolean);
}

/** Writes records with the serializers of confluent-kafka for Python. Tag the test `needs-python`. */
export async function confluentWrite(job: WriteJob): Promise<PeerMessage[]> {
  const bytes = (hex: string): Buffer => Buffer.from(hex, 'hex');
  return (await runPeer(job)).map((line) => {
    const { value, headers }: { value: string; headers: [string, string][] } = JSON.parse(line);
    return { value: bytes(value), headers: Object.fromEntries(headers.map(([name, hex]) => [name, bytes(hex)])) };
  });
}

/**
 * Reads `messages`, or the topic's first `count`, with confluent-kafka's deserializers. Gives each record as JSON
 * text, in which a long keeps its digits.
 */
export function confluentRead(job: Job & ({ messages: readonly Buffer[] } | { count: number })): Promise<string[]> {
  return runPeer({
    ...job,
    messages: 'messages' in job ? job.messages.map((bytes) => bytes.toString('hex')) : undefined,
  });
}

import type { DeadLetter, DeadLetterBatch, DeadLetterSink, SourceBatch } from '../../connectors/index.ts';
import { type ByteSlices, sliceAt, slicesOf } from '../../frame/index.ts';
import { DEFAULT_RULES, readRules } from '../client/topics.ts';
import { KAFKA_LIMITS } from '../limits.ts';
import { encodeHeader, HeaderWriter } from '../repairs/write-headers.ts';
import { RecordWriter } from '../repairs/write-records.ts';
import type { KafkaContext } from '../settings.ts';
import { KafkaBatch } from '../source/batch.ts';
import type { KafkaSource } from '../source/source.ts';
import type { KafkaDeadLetterSpec } from '../spec.ts';
import { Outlet } from './outlet.ts';
import { keysOf, pick, route } from './route.ts';

/** What a new dead-letter topic allows beyond the largest input, for the headers that a letter adds. */
const HEADER_ROOM = 16 * 1024;
const INT32_MAX = 2 ** 31 - 1;

/** What a letter has given up in order to fit. Each step also gives up what the one before did. */
const CUTS = { nothing: 0, value: 1, everything: 2 };
const CUT_MESSAGE_LENGTH = 100;

/** Writes each failed record as it arrived, so that it can be replayed, with headers that say what went wrong. */
export class KafkaDeadLetterSink implements DeadLetterSink {
  readonly transactional: boolean;
  readonly #outlet: Outlet;
  readonly #source: KafkaSource | undefined;

  constructor(
    spec: Pick<KafkaDeadLetterSpec, 'topic'> & Partial<KafkaDeadLetterSpec>,
    context: KafkaContext,
    source?: KafkaSource,
  ) {
    this.#outlet = new Outlet(spec, context, source);
    this.#source = source;
    this.transactional = this.#outlet.transactional;
  }

  async open(): Promise<void> {
    await this.#source?.ensureTopics();
    const inputs = await Promise.all(
      (this.#source?.topics ?? []).map((topic) => readRules(this.#outlet.cluster, topic)),
    );
    const largest = Math.max(DEFAULT_RULES.maxMessageBytes, ...inputs.map((rules) => rules?.maxMessageBytes ?? 0));
    await this.#outlet.open({ maxMessageBytes: Math.min(INT32_MAX, largest + HEADER_ROOM) });
  }

  async addBatch(_batchId: number, { letters, source }: DeadLetterBatch): Promise<void> {
    const outlet = this.#outlet;
    const rows = Int32Array.from(letters, ({ row }) => row);
    const kafka = source instanceof KafkaBatch ? source.records : undefined;
    const values = kafka ? pick(kafka.values, rows) : slicesOf(letters.map(({ row }) => source.original(row)));
    const keys = outlet.rules.needsKeys ? keysOrIds(letters, source) : keysOf(source, rows);
    const targets = route(outlet, { source, rows, keys }, 'partition');

    const cuts = new Uint8Array(letters.length);
    const write = (): RecordWriter =>
      new RecordWriter({ values, keys, headers: headersOf(letters, cuts, kafka?.headers) });
    let writer = write();
    for (const cut of [CUTS.value, CUTS.everything]) {
      const oversized = [...letters.keys()].filter((index) => writer.sizeAlone(index) > outlet.rules.maxMessageBytes);
      if (oversized.length === 0) break;
      for (const index of oversized) {
        cuts[index] = cut;
        values.starts[index] = -1;
        if (keys && cut === CUTS.everything && !outlet.rules.needsKeys) keys.starts[index] = -1;
      }
      writer = write();
    }
    await outlet.deliver(await outlet.pack(writer, targets));
  }

  close(): void {
    this.#outlet.close();
  }
}

/** A compacted topic refuses a record with no key. */
function keysOrIds(letters: readonly DeadLetter[], { keys }: SourceBatch): ByteSlices {
  return slicesOf(letters.map(({ id, row }) => (keys && sliceAt(keys, row)) ?? Buffer.from(id)));
}

function headersOf(letters: readonly DeadLetter[], cuts: Uint8Array, inherited: ByteSlices | undefined): ByteSlices {
  const headers = new HeaderWriter(letters.length);
  for (const [index, { id, code, message, row }] of letters.entries()) {
    const bare = cuts[index] === CUTS.everything;
    const added = [
      encodeHeader('scoreline-id', id),
      encodeHeader('scoreline-error-code', code),
      encodeHeader(
        'scoreline-error-message',
        message.slice(0, bare ? CUT_MESSAGE_LENGTH : KAFKA_LIMITS.letterMessage.max),
      ),
    ];
    if (cuts[index] !== CUTS.nothing) added.push(encodeHeader('scoreline-truncated', 'true'));
    headers.beginRow(added.length, bare ? undefined : inherited, row);
    for (const header of added) headers.append(header);
  }
  return headers.finish();
}

import { connect, type Socket } from 'node:net';
import { z } from 'zod';
import { backoff, describeLimit, type Logger, Notifier, ScorelineError } from '../../core/index.ts';
import { createDecoder, decoderKeys, type RecordDecoder } from '../../formats/index.ts';
import { sliceAt } from '../../frame/index.ts';
import { defineSource } from '../connector.ts';
import type { OpenOptions, ReadOptions, Source, SourceBatch } from '../contract.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import { Numbering } from '../numbering.ts';
import { LineBuffer } from './lines.ts';

export interface SocketOptions {
  readonly host: string;
  readonly port: number;
  readonly decoder: RecordDecoder;
  readonly logger: Logger;
}

/**
 * Above either of these the socket is not read, and TCP makes the sender wait. They bound a batch too, even the last,
 * which takes all that is left. The other half of a batch's bytes is room for the read that crosses the mark.
 */
const BUFFERED_BYTES = CONNECTOR_LIMITS.batchBytes.max / 2;
const BUFFERED_LINES = 100_000;
/** A socket has no end to drain to, so a `once` run ends after this much silence. */
const QUIET_MS = 1000;
const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_MS = 30_000;

/** Lines from a TCP server, to which it connects and reconnects. Lines that have been read cannot be replayed. */
export class SocketSource implements Source {
  readonly #options: SocketOptions;
  readonly #numbering = new Numbering('socket');
  readonly #changed = new Notifier();
  readonly #lines = new LineBuffer();
  #socket: Socket | undefined;
  #retry: NodeJS.Timeout | undefined;
  #once = false;
  #ended = false;
  #attempts = 0;
  #error: ScorelineError | undefined;

  constructor(options: SocketOptions) {
    this.#options = options;
  }

  async open({ once }: OpenOptions): Promise<void> {
    this.#once = once;
    this.#connect();
  }

  async next({ maxRecords, signal }: ReadOptions): Promise<SourceBatch | undefined> {
    while (this.#lines.bytes === 0 && !this.#ended && !signal.aborted) await this.#changed.wait(signal);
    if (this.#lines.bytes === 0 && this.#error) throw this.#error;
    if (this.#lines.bytes === 0 || signal.aborted) return undefined;
    return this.#take(maxRecords);
  }

  async remainder(): Promise<SourceBatch | undefined> {
    await this.close();
    return this.#lines.bytes > 0 ? this.#take(Number.POSITIVE_INFINITY) : undefined;
  }

  async close(): Promise<void> {
    this.#ended = true;
    clearTimeout(this.#retry);
    this.#socket?.destroy();
  }

  #take(maxRecords: number): SourceBatch {
    const lines = this.#lines.take(maxRecords);
    if (this.#socket?.isPaused()) this.#listen(this.#socket);
    return {
      ...this.#numbering.take(lines.starts.length),
      original: (row) => sliceAt(lines, row),
      decode: (fields, verdicts) => {
        for (let row = 0; row < verdicts.length; row++) {
          if (lines.ends[row] - lines.starts[row] <= CONNECTOR_LIMITS.line.max) continue;
          verdicts.fail(row, 'RECORD_TOO_LARGE', `Over the limit of ${describeLimit(CONNECTOR_LIMITS.line)}`);
        }
        return this.#options.decoder.decode(lines, fields, verdicts);
      },
    };
  }

  get #full(): boolean {
    return this.#lines.bytes >= BUFFERED_BYTES || this.#lines.count >= BUFFERED_LINES;
  }

  #listen(socket: Socket): void {
    if (this.#full) socket.pause().setTimeout(0);
    else socket.resume().setTimeout(this.#once ? QUIET_MS : 0);
  }

  #connect(): void {
    const { host, port, logger } = this.#options;
    const socket = connect({
      host,
      port,
      timeout: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelay: KEEP_ALIVE_MS,
    });
    let fault: string | undefined;
    this.#socket = socket;
    socket.on('connect', () => {
      logger.info({}, `Connected to ${host}:${port}`);
      this.#listen(socket);
    });
    socket.on('data', (chunk) => {
      this.#attempts = 0;
      this.#lines.add(chunk);
      if (this.#full) this.#listen(socket);
      this.#changed.notify();
    });
    socket.on('timeout', () => {
      if (socket.connecting) fault = 'ETIMEDOUT';
      else this.#lines.finish();
      socket.destroy();
    });
    socket.on('end', () => this.#lines.finish());
    socket.on('error', (error: NodeJS.ErrnoException) => {
      fault = error.code ?? error.message;
    });
    socket.on('close', () => this.#disconnected(fault));
  }

  #disconnected(fault: string | undefined): void {
    const { host, port, logger } = this.#options;
    const lostBytes = this.#lines.dropPartial();
    if (lostBytes > 0) logger.warn({ bytes: lostBytes }, 'The connection broke inside a line, which is left out');
    if (this.#ended) return;
    const problem = fault ? `Cannot read from ${host}:${port} (${fault})` : `${host}:${port} closed the connection`;
    if (this.#once) {
      this.#ended = true;
      if (fault) this.#error = new ScorelineError('IO_FAILED', `${problem}. Is a server listening there?`);
    } else {
      if (this.#attempts === 0) logger.warn({}, `${problem}. Trying again until it answers.`);
      this.#retry = setTimeout(() => this.#connect(), backoff(this.#attempts++, 100, 2000));
    }
    this.#changed.notify();
  }
}

export const socketSource = defineSource({
  summary: 'Connects to a TCP server, and reads a record from each line.',
  schema: z.strictObject({
    type: z.literal('socket'),
    host: z.string().min(1).describe('The server to connect to.'),
    port: z.int().min(1).max(65_535),
    format: z
      .enum(['text', 'json', 'csv'])
      .default('text')
      .describe('How each line is written. `text` gives one column, `value`.'),
    columns: decoderKeys.columns,
    delimiter: decoderKeys.delimiter,
    unwrap: decoderKeys.unwrap,
    decimal: decoderKeys.decimal,
    dateOrder: decoderKeys.dateOrder,
    epochUnit: decoderKeys.epochUnit,
  }),
  example: { type: 'socket', host: '127.0.0.1', port: 9999 },
  position: 'none',
  access: () => ({ forbidden: 'open a socket' }),
  async create(spec, { baseDir, env, layout, logger }) {
    const decoder = await createDecoder(spec, { baseDir, env, columns: layout?.columns });
    return new SocketSource({ ...spec, decoder, logger });
  },
});

import { setMaxListeners } from 'node:events';
import { z } from 'zod';
import { type Failure, pause, quote, ScorelineError } from '../../core/index.ts';
import { connectionName, duration, durationMs } from '../../spec/index.ts';
import { defineSink, type SinkContext } from '../connector.ts';
import type { Batch, Sink } from '../contract.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import { Messages } from './messages.ts';
import { Receiver } from './receiver.ts';

const schema = z.strictObject({
  type: z.literal('webhook'),
  connection: connectionName,
  timeout: duration
    .refine((text) => durationMs(text) >= 1, 'must be at least 1ms')
    .default('15s')
    .describe('How long one request may take.'),
  concurrency: z
    .int()
    .min(1)
    .max(CONNECTOR_LIMITS.webhookRequests.max)
    .default(8)
    .describe('The most requests under way at once. With 1, results arrive in order.'),
});

type Spec = z.output<typeof schema>;

/** How long the batch in hand may go on once the stream is stopping. */
const STOP_GRACE_MS = 5000;
/** The least wait after a failure, while other requests still succeed. */
const RESUME_MS = 100;

class WebhookSink implements Sink {
  readonly #spec: Spec;
  readonly #context: SinkContext;
  readonly #messages = new WeakMap<Batch, Messages>();
  /** Ends the waits between requests. */
  readonly #stopping = new AbortController();
  /** Ends the requests themselves. */
  readonly #ended = new AbortController();
  #receiver: Receiver | undefined;
  /** By `performance.now()`: no request starts before this, as the receiver asked. */
  #resumeAt = 0;
  #progressed = false;

  constructor(spec: Spec, context: SinkContext) {
    this.#spec = spec;
    this.#context = context;
    setMaxListeners(spec.concurrency, this.#ended.signal);
  }

  open(): void {
    const { connection, timeout } = this.#spec;
    this.#receiver = new Receiver(connection, durationMs(timeout), this.#context.env ?? process.env);
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    const messages = this.#messagesOf(batch);
    const { owed } = messages;
    for (let round = 0; owed.size > 0; round++) {
      await this.#awaitTurn();
      const before = owed.size;
      const error = await this.#send(messages);
      if (!error) break;
      // The engine's back-off is for an outage. It would slow a receiver that only limits its rate to a crawl.
      if (!error.retriable || owed.size === before) throw error;
      if (round === 0) this.#context.logger.warn({}, `Some requests failed, and will be retried: ${error.message}`);
      this.#holdBack(RESUME_MS);
    }
  }

  refusedIn(batch: Batch): ReadonlyMap<number, Failure> | undefined {
    const messages = this.#messages.get(batch);
    this.#messages.delete(batch);
    return messages?.refused;
  }

  takeProgress(): boolean {
    const progressed = this.#progressed;
    this.#progressed = false;
    return progressed;
  }

  onStopping(): void {
    this.#stopping.abort();
    setTimeout(() => this.#end(), STOP_GRACE_MS).unref();
  }

  close(): void {
    this.#stopping.abort();
    this.#end();
    this.#receiver?.close();
  }

  #messagesOf(batch: Batch): Messages {
    const { name, label = '' } = this.#context;
    const messages = this.#messages.get(batch) ?? new Messages(batch, JSON.stringify([name, label]));
    this.#messages.set(batch, messages);
    return messages;
  }

  /** Sends what is owed, in order, until a request fails. It gives that error once the requests under way have ended. */
  async #send(messages: Messages): Promise<ScorelineError | undefined> {
    const receiver = this.#receiver;
    if (!receiver) throw new Error('The sink is not open');
    const rows = messages.owed.values();
    let error: ScorelineError | undefined;
    const sendInTurn = async (): Promise<void> => {
      for (const row of rows) {
        if (error || messages.isVoid) return;
        const outcome = await receiver.post(messages.idOf(row), messages.bodyOf(row), this.#ended.signal);
        if (outcome.kind === 'failed') {
          const { code, message, retriable } = outcome.error;
          if (!error || !retriable) error = new ScorelineError(code, `${message} (at ${messages.nameOf(row)})`);
          this.#holdBack(outcome.retryAfterMs ?? 0);
          return;
        }
        if (outcome.kind === 'refused') messages.refused.set(row, outcome.failure);
        messages.owed.delete(row);
        this.#progressed = true;
      }
    };
    await Promise.all(Array.from({ length: Math.min(this.#spec.concurrency, messages.owed.size) }, sendInTurn));
    return error;
  }

  #holdBack(milliseconds: number): void {
    this.#resumeAt = Math.max(this.#resumeAt, performance.now() + milliseconds);
  }

  async #awaitTurn(): Promise<void> {
    const waitMs = this.#resumeAt - performance.now();
    if (waitMs <= 0) return;
    await pause(Math.ceil(waitMs), this.#stopping.signal);
    if (this.#stopping.signal.aborted) throw this.#stopped();
  }

  #end(): void {
    this.#ended.abort(this.#stopped());
  }

  #stopped(): ScorelineError {
    return this.#failure('had not taken the whole batch when the stream stopped');
  }

  #failure(problem: string): ScorelineError {
    return new ScorelineError('SINK_FAILED', `The webhook ${quote(this.#spec.connection)} ${problem}`);
  }
}

export const webhookSink = defineSink({
  summary: 'POSTs each result as JSON, with an idempotency key. See [the webhook sink](webhook-sink.md).',
  schema,
  example: { type: 'webhook', connection: 'pager' },
  idempotent: false,
  access: () => ({ files: [] }),
  create: (spec, context): Sink => new WebhookSink(spec, context),
});

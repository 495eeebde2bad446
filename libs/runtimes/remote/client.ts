import { describeLimit, type ErrorCode, type ScorelineError } from '../../core/index.ts';
import { Endpoint, type EndpointPurpose, type Reply } from '../../credentials/index.ts';
import { type Frame, isRecord } from '../../frame/index.ts';
import type { Answer, RemoteParams } from '../../ml/index.ts';
import { durationMs } from '../../spec/index.ts';
import { RUNTIME_LIMITS } from '../limits.ts';
import { Mlflow } from './mlflow.ts';
import { OpenInference } from './open-inference.ts';
import { BadReply, type Protocol, parseReply } from './protocol.ts';
import { Slots } from './slots.ts';

/** A request, or one row of it, got no prediction, and a row may be to blame. */
export class Refusal {
  readonly code: ErrorCode;
  /** What the server said, as in "400: x is missing". */
  readonly reason: string;
  /** It may be a passing fault of the server's own. */
  readonly doubtful: boolean;

  constructor(code: ErrorCode, reason: string, doubtful = false) {
    this.code = code;
    this.reason = reason;
    this.doubtful = doubtful;
  }
}

const MODEL_SERVER: EndpointPurpose = {
  subject: 'The model server',
  unavailable: 'MODEL_SERVER_UNAVAILABLE',
  ifSlow: 'raise timeout or lower batchSize',
  replyLimit: RUNTIME_LIMITS.replyBytes,
  ifTooLong: 'Lower batchSize',
};
const TOO_LARGE = new Refusal('RECORD_TOO_LARGE', `over the limit of ${describeLimit(RUNTIME_LIMITS.requestBytes)}`);
const NO_VALUE = new Refusal('RECORD_REFUSED', 'its prediction is null or not finite');
/** Of a long message, this much of the start and of the end is kept. MLflow prints the data, and then the cause. */
const KEPT = { start: 100, end: 200 };

const isValue = (value: unknown): value is Answer[number] =>
  typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);

/** The message in an error's body. MLflow's is the same for every fault, and the last line of its trace has the cause. */
function explanationIn(text: string): string {
  const body = parseReply(text);
  if (!isRecord(body)) return text;
  const { error, message, detail, stack_trace: trace } = body;
  const cause = typeof trace === 'string' ? trace.split('\n').findLast((line) => /^[\w.]+: /.test(line)) : undefined;
  const said = cause ?? error ?? message ?? detail;
  return typeof said === 'string' ? said : text;
}

function shortened(message: string): string {
  const line = message
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .replace(/\.$/, '');
  return line.length > KEPT.start + KEPT.end ? `${line.slice(0, KEPT.start)} … ${line.slice(-KEPT.end)}` : line;
}

/** Makes single requests for predictions, and sorts their outcomes into answers, refusals and errors. */
export class Client {
  readonly #endpoint: Endpoint;
  readonly #protocol: Protocol;
  readonly #slots: Slots;
  readonly #timeoutMs: number;

  constructor(params: RemoteParams, env: NodeJS.ProcessEnv) {
    this.#timeoutMs = durationMs(params.timeout);
    this.#endpoint = new Endpoint(params.connection, this.#timeoutMs, env, MODEL_SERVER);
    this.#protocol = new (params.protocol === 'oip' ? OpenInference : Mlflow)(this.#endpoint.basePath, params);
    this.#slots = new Slots(params.concurrency);
  }

  /** The server's refusal of the whole request, or its word on each row. It throws if no row can be to blame. */
  async predict(rows: Frame, signal: AbortSignal): Promise<Refusal | (Answer | Refusal)[]> {
    const body = this.#protocol.encode(rows);
    if (Buffer.byteLength(body) > RUNTIME_LIMITS.requestBytes.max) return TOO_LARGE;
    const reply = await this.#send(this.#protocol.path, body, signal);
    if (reply.status !== 200) return this.#refusalIn(reply);
    try {
      return this.#protocol.decode(parseReply(reply.text), rows.length).map((values) => {
        if (values.length > 0 && values.every(isValue)) return values;
        if (values.every((value) => value === null || typeof value !== 'object')) return NO_VALUE;
        throw new BadReply('gave a prediction that is neither a number nor a label');
      });
    } catch (error) {
      if (!(error instanceof BadReply)) throw error;
      throw this.#endpoint.error('SERVER_REFUSED', this.#endpoint.withoutSecrets(error.message));
    }
  }

  /** Asks the server how the model takes its inputs, if the protocol can. Gives whether `row` is now sent in another form. */
  async adapt(row: Frame, signal: AbortSignal): Promise<boolean> {
    const { metadata } = this.#protocol;
    if (!metadata) return false;
    const before = this.#protocol.encode(row);
    const { status, text } = await this.#send(metadata.path, undefined, signal);
    if (status === 200) metadata.adopt(parseReply(text));
    return this.#protocol.encode(row) !== before;
  }

  unavailable(problem: string): ScorelineError {
    return this.#endpoint.error('MODEL_SERVER_UNAVAILABLE', problem);
  }

  close(): void {
    this.#endpoint.close();
  }

  async #send(path: string, body: string | undefined, signal: AbortSignal): Promise<Reply> {
    if (!(await this.#slots.acquire(this.#timeoutMs)))
      throw this.unavailable('is too slow for the requests that wait for it. If it can take more, raise concurrency');
    try {
      return await this.#endpoint.send(path, body, signal);
    } finally {
      this.#slots.release();
    }
  }

  #refusalIn({ status, text }: Reply): Refusal {
    const { variable } = this.#endpoint;
    const said = shortened(this.#endpoint.withoutSecrets(explanationIn(text)));
    const reason = said ? `${status}: ${said}` : String(status);
    if (status === 413) return new Refusal('RECORD_TOO_LARGE', reason);
    if (status === 400 || status === 422 || status === 500)
      return new Refusal('RECORD_REFUSED', reason, status === 500);
    // A server that is starting has not loaded its models yet, so a missing model may be an outage.
    if (status === 404)
      throw this.unavailable(`answered ${reason}. Check the model's name, the protocol and ${variable}`);
    if (status > 500 || [408, 409, 425, 429].includes(status)) throw this.unavailable(`answered ${reason}`);
    const refuse = (problem: string): ScorelineError => this.#endpoint.error('SERVER_REFUSED', problem);
    if (status === 401 || status === 403)
      throw refuse(`refused the credentials (${status}). Give them in ${variable} or ${variable}_TOKEN`);
    if (status >= 300 && status < 400)
      throw refuse(`answered with a redirect (${status}), which is never followed. Put the final URL in ${variable}`);
    throw refuse(`answered ${reason}. Check the protocol and ${variable}`);
  }
}

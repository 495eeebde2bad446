import { Worker } from 'node:worker_threads';
import { failureOf, type Logger, ScorelineError } from '../../core/index.ts';
import { type Calls, HEARTBEAT_MS, type LogLevel, type ToChild, type ToParent } from './messages.ts';

function send(message: ToParent<unknown>, sent: () => void = () => {}): void {
  process.send?.(message, undefined, undefined, sent);
}

const stackOf = (error: unknown): string | undefined =>
  error instanceof Error && !(error instanceof ScorelineError) ? error.stack : undefined;

/** Logs through the parent's logger, so that a service has one log, in one format. */
export function parentLogger(bindings: Record<string, unknown> = {}): Logger {
  const method = (level: LogLevel) => (fields: Record<string, unknown>, message: string) =>
    send({ type: 'log', level, bindings, fields, message });
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    child: (more) => parentLogger({ ...bindings, ...more }),
  };
}

/**
 * Processes that share a pipe would cut into each other's lines, so the parent does each write, whole. A write's
 * callback waits for the parent, since a console sink must not commit what has not been printed.
 */
function printThroughParent(): void {
  type Callback = (error?: Error | null) => void;
  const waiting: (Callback | undefined)[] = [];
  process.on('message', ({ type }: ToChild) => type === 'printed' && waiting.shift()?.());
  process.stdout.write = (chunk: string | Uint8Array, second?: BufferEncoding | Callback, third?: Callback) => {
    const [encoding, callback] = typeof second === 'function' ? [undefined, second] : [second, third];
    waiting.push(callback);
    send({ type: 'print', bytes: typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk });
    return true;
  };
}

const questions = new Map<number, { resolve(answer: never): void; reject(error: Error): void }>();
let lastQuestion = 0;

/** Gives what the parent's `answer` gives, or throws what it throws. For a process that has called `serveParent`. */
export function askParent<Answer>(question: unknown): Promise<Answer> {
  const id = ++lastQuestion;
  send({ type: 'question', id, question });
  return new Promise<never>((resolve, reject) => questions.set(id, { resolve, reject }));
}

function takeAnswer({ id, answer, failure }: Extract<ToChild, { type: 'answer' }>): void {
  if (failure) questions.get(id)?.reject(new ScorelineError(failure.code, failure.message));
  else questions.get(id)?.resolve(answer as never);
  questions.delete(id);
}

/** For code that may never yield, and so would not notice that its parent has been killed. It costs a thread. */
export function neverOutliveParent(): void {
  new Worker(new URL('./orphan-thread.js', import.meta.url), { workerData: process.ppid }).unref();
}

/** The child's side of a `Subprocess`. `status` goes to the parent with every heartbeat, and before every answer. */
export function serveParent<Served extends Calls<Served>>(served: Served, status?: () => unknown): void {
  const heartbeat = (): void => {
    const { user, system } = process.cpuUsage();
    send({ type: 'heartbeat', cpuSeconds: (user + system) / 1e6, status: status?.() });
  };
  const report = (message: ToParent<unknown>): void => {
    if (status) heartbeat();
    send(message);
  };
  // The parent may have died while this process was loading its modules.
  if (!process.connected) process.exit(1);
  printThroughParent();
  setInterval(heartbeat, HEARTBEAT_MS);
  heartbeat();

  process.on('message', async (message: ToChild) => {
    if (message.type === 'answer') takeAnswer(message);
    if (message.type !== 'call') return;
    const { id, name, input } = message;
    try {
      report({ type: 'result', id, result: await served[name as keyof Served](input as never) });
    } catch (error) {
      report({ type: 'failure', id, failure: failureOf(error), stack: stackOf(error) });
    }
  });
  // An unhandled rejection arrives here too. The parent answers by ending this process.
  process.on('uncaughtException', (error) => {
    report({ type: 'crash', failure: failureOf(error), stack: stackOf(error) });
  });
  process.on('exit', heartbeat).on('disconnect', () => process.exit(1));
  // A terminal or systemd signals every process of a service. The parent decides when its children's work ends.
  process.on('SIGINT', () => {}).on('SIGTERM', () => {});
}

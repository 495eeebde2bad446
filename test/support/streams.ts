import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { QueueSource } from '../../libs/connectors/index.ts';
import { partialStreamSchema } from '../../libs/engine/spec/stream.ts';
import { Stream } from '../../libs/engine/stream.ts';
import { totalsOf } from '../../libs/monitor/index.ts';
import { openRegistry } from '../../libs/registry/index.ts';
import { checkSpec } from '../../libs/spec/index.ts';
import { jsonLines } from './index.ts';

export const eventually = (read) => expect.poll(read, { timeout: 45_000, interval: 10 });

export const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index);

export const asLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

export function recordingLogger() {
  const lines = [];
  const note = (_fields, message) => void lines.push(message);
  const logger = { debug() {}, info: note, warn: note, error: note, child: () => logger, lines };
  return logger;
}

let filesDropped = 0;

/** Puts a whole file in place. It is dated long ago, so it has settled, but after the files dropped before it. */
export function drop(folder, path, content) {
  const full = join(folder, path);
  const hidden = join(dirname(full), `.${basename(full)}`);
  mkdirSync(dirname(full), { recursive: true });
  writeFileSync(hidden, Array.isArray(content) ? asLines(content) : content);
  const time = 1_700_000_000 + filesDropped++;
  utimesSync(hidden, time, time);
  renameSync(hidden, full);
}

/** The text of each file that a file sink shows, in the order written. */
export function partsIn(folder) {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => !name.startsWith('.')) : [];
  return names.sort().map((name) => readFileSync(join(folder, name), 'utf8'));
}

export const recordsIn = (folder) => partsIn(folder).flatMap(jsonLines);

export async function registryIn(folder, location = join(folder, '.scoreline')) {
  const registry = await openRegistry(location);
  onTestFinished(() => registry.close());
  return registry;
}

/** Work that runs until it is stopped, which at the latest is when the test ends. */
export function inBackground(work) {
  const ending = new AbortController();
  const finished = work(ending.signal);
  const settled = finished.catch(() => {});
  const stop = () => {
    ending.abort();
    return finished;
  };
  onTestFinished(async () => {
    ending.abort();
    await settled;
  });
  return { finished, stop };
}

/** Runs a stream in this process. The sinks that the spec leaves out collect into `batches` and `letters`. */
export async function startStream(folder, spec, options = {}) {
  const [batches, letters, logger] = [[], [], recordingLogger()];
  const stream = new Stream(checkSpec({ name: 'test', ...spec }, partialStreamSchema), {
    registry: options.registry ?? (await registryIn(folder)),
    baseDir: folder,
    brokers: '',
    logger,
    sink: spec.sink ? undefined : { addBatch: (_id, batch) => void batches.push(batch.records()) },
    deadLetters: spec.deadLetter ? undefined : { addBatch: (_id, batch) => void letters.push(...batch.records()) },
    ...options,
  });
  const running = inBackground((signal) => stream.run(signal).then(() => totalsOf(stream.observer.recorder.counters)));
  return { ...running, stream, state: () => stream.state, batches, letters, log: logger.lines };
}

/** Runs a stream as `--once` does. */
export async function drain(folder, spec, options = {}) {
  const running = await startStream(folder, spec, { once: true, ...options });
  return { ...running, totals: await running.finished, rows: running.batches.flat() };
}

/** A TCP server on loopback, as `nc -lk` is, that hands each connection to `serve`. */
export async function lineServer(serve, port = 0) {
  const sockets = [];
  const server = createServer((socket) =>
    serve(
      socket.on('error', () => {}),
      sockets.push(socket),
    ),
  );
  await new Promise((resolve, reject) => server.on('error', reject).listen(port, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { type: 'socket', host: '127.0.0.1', port: server.address().port };
}

/** A queue source that has been given these batches. */
export function queueOf(...batches) {
  const queue = new QueueSource();
  for (const records of batches) queue.push(records);
  return queue;
}

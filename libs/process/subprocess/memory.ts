import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { quote, ScorelineError } from '../../core/index.ts';
import { PROCESS_LIMITS } from '../limits.ts';

export const MIB = 2 ** 20;
export const MEMORY_SETTING = 'SCORELINE_PROCESS_MEMORY_MB';
const LEAST_MB = 128;
/** A process can take about 100 MB in this time, which the limits leave room for. */
const CHECK_MS = 50;

/** The container's limit, or else what the machine has. */
const availableBytes = (): number => Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);

/** The bytes that one subprocess may use. Outside a container, `assumedMb` stands for the container's limit. */
export function memoryLimit(assumedMb = 1024, env: NodeJS.ProcessEnv = process.env): number {
  const setting = env[MEMORY_SETTING];
  if (!setting) {
    const available = availableBytes();
    return ((available < totalmem() ? available : assumedMb * MIB) * PROCESS_LIMITS.memoryPercent.max) / 100;
  }
  if (/^\d+$/.test(setting) && Number(setting) >= LEAST_MB) return Number(setting) * MIB;
  throw new ScorelineError(
    'BAD_USAGE',
    `${MEMORY_SETTING} is ${quote(setting)}. Give a whole number from ${LEAST_MB}.`,
  );
}

/** Resident memory, without the program's own file, which all processes share. Always 0 except on Linux. */
function privateBytes(pid: number): number {
  try {
    return 1024 * Number(/^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}

export interface WatchedProcess {
  readonly pid: number;
  readonly limit: number;
  /** Called when the process is over its own limit, or is the largest while all together are over the shared limit. */
  exceeded(limit: 'own' | 'shared'): void;
}

/**
 * Watches subprocesses from outside, since a heap limit covers neither buffers nor all that V8 allocates. It acts before
 * the kernel would: at a container's limit, Kubernetes has every process in the container killed.
 */
export class MemoryWatch {
  readonly #watched = new Set<WatchedProcess>();
  readonly #sharedLimit: number;
  readonly #measure: (pid: number) => number;
  #timer: NodeJS.Timeout | undefined;

  constructor(available = availableBytes(), measure = privateBytes) {
    this.#sharedLimit = (available * PROCESS_LIMITS.sharedMemoryPercent.max) / 100;
    this.#measure = measure;
  }

  /** What the watched processes use together. */
  get bytes(): number {
    return [...this.#watched].reduce((sum, { pid }) => sum + this.#measure(pid), 0);
  }

  /** Watches a process until the returned function is called. Call that once the process has exited. */
  add(watched: WatchedProcess): () => void {
    this.#watched.add(watched);
    this.#timer ??= setInterval(() => this.#check(), CHECK_MS).unref();
    return () => {
      this.#watched.delete(watched);
      if (this.#watched.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    };
  }

  #check(): void {
    const uses = [...this.#watched].map((watched) => ({ watched, bytes: this.#measure(watched.pid) }));
    const over = uses.filter(({ watched, bytes }) => bytes > watched.limit);
    for (const { watched } of over) watched.exceeded('own');
    const total = uses.reduce((sum, { bytes }) => sum + bytes, this.#measure(process.pid));
    if (over.length === 0 && total > this.#sharedLimit)
      uses.reduce((a, b) => (b.bytes > a.bytes ? b : a)).watched.exceeded('shared');
  }
}

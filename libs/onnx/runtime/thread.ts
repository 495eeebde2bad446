// The worker thread that holds ONNX Runtime. No other file loads the runtime.
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import type * as Ort from 'onnxruntime-web';
import { messageOf } from '../../core/index.ts';
import { Refusal, type Run, scoreInBatches } from './batches.ts';
import type { Calls, Reply, Request, ThreadSettings } from './messages.ts';
import type { Layout, Values } from './tensors.ts';

const PAGE_BYTES = 2 ** 16;
const FATAL_ONLY = 4;
const MAX_MESSAGE_LENGTH = 400;

const { runtime, memoryBytes }: ThreadSettings = workerData;
let outOfMemory = false;

// The runtime has no setting for this, and would grow to 4 GB. Each thread has its own prototypes, so no other code sees it.
const { grow } = WebAssembly.Memory.prototype;
WebAssembly.Memory.prototype.grow = function (this: WebAssembly.Memory, pages: number): number {
  outOfMemory = this.buffer.byteLength + pages * PAGE_BYTES > memoryBytes;
  if (outOfMemory) throw new RangeError('Over the memory limit');
  return grow.call(this, pages);
};

const ort: typeof Ort = createRequire(import.meta.url)(runtime);
ort.env.logLevel = 'fatal';
// Streams scale by process. A pool of threads in each would spin, and take the cores from the others.
ort.env.wasm.numThreads = 1;
const OPTIONS = { logSeverityLevel: FATAL_ONLY, intraOpNumThreads: 1, interOpNumThreads: 1 } as const;

/** The runtime's message, without its status codes and the places in its own source. */
function reasonOf(error: unknown): string {
  return messageOf(error)
    .replace(/^.*?ERROR_MESSAGE: /s, '')
    .replace(/Non-zero status code returned while running (\S+) node\..*?Status Message:/gs, '$1:')
    .replace(/\S+\.(?:cc|h):\d+ (?:[^(]*\(.*?\)(?: const)?(?: \[.*?\])?|\w+) /g, '')
    .replace(/\s+/g, ' ')
    .trim()
    .slice(0, MAX_MESSAGE_LENGTH);
}

/** After a trap or a failed allocation the runtime has not unwound, and cannot be trusted. Other errors are refusals. */
async function inRuntime<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const isFatal = outOfMemory || error instanceof WebAssembly.RuntimeError || error instanceof RangeError;
    throw isFatal ? error : new Refusal(reasonOf(error));
  }
}

const sessions = new Map<number, Ort.InferenceSession>();

function runner(id: number, { inputs, outputs, batch }: Layout): Run {
  const session = sessions.get(id) as Ort.InferenceSession;
  const names = outputs.map(({ name }) => name);
  return (rows) =>
    inRuntime(async () => {
      const feeds = inputs.map(({ name, type, shape }, at) => {
        const data = rows.inputs[at] as Ort.Tensor.DataType;
        return [name, new ort.Tensor(type, data, batch === 'none' ? shape : [rows.count, ...shape])];
      });
      const found = await session.run(Object.fromEntries(feeds), names, { logSeverityLevel: FATAL_ONLY });
      return outputs.map(({ name, type }) => {
        if (found[name].type !== type) throw new Error(`its output ${JSON.stringify(name)} is not of type ${type}`);
        return found[name].data as Values;
      });
    });
}

const calls: Calls = {
  async load({ session, model }) {
    sessions.set(session, await inRuntime(() => ort.InferenceSession.create(model, OPTIONS)));
  },
  trial: ({ session, layout, rows }) => runner(session, layout)(rows),
  score: ({ session, layout, rows }) => scoreInBatches(layout, rows, runner(session, layout)),
  async release({ session }) {
    await sessions.get(session)?.release();
    sessions.delete(session);
  },
};

async function answer({ name, input }: Request): Promise<Reply> {
  outOfMemory = false;
  try {
    return { result: await calls[name](input as never) };
  } catch (error) {
    return error instanceof Refusal ? { refusal: error.message } : { fatal: reasonOf(error), outOfMemory };
  }
}

parentPort?.on('message', async (request: Request) => parentPort?.postMessage(await answer(request)));

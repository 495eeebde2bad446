import { type Code, doWhile, i32, unsigned, when } from './instructions.ts';

const PAGE_BYTES = 65_536;

/** A parameter or a local variable. */
export class Local {
  readonly get: Code;
  readonly #index: Code;

  constructor(index: number) {
    this.#index = unsigned(index);
    this.get = [0x20, this.#index];
  }

  set(value: Code): Code {
    return [value, 0x21, this.#index];
  }

  advance(by: number): Code {
    return this.set(i32.add(this.get, i32.of(by)));
  }

  /** Runs `body` for each value from this variable's present one up to `end`. */
  upTo(end: Code, step: number, body: Code): Code {
    const more = i32.below(this.get, end);
    return when(more, doWhile([body, this.advance(step)], more));
  }
}

export type Declare = (type: { readonly type: number }) => Local;

/** A function whose parameters, and result if it has one, are 32-bit integers. */
export interface Routine {
  readonly params: number;
  readonly returns?: boolean;
  body(params: Local[], declare: Declare): Code;
}

export type Compiled = (...args: number[]) => number;

/** Assigns addresses in a module's memory, before that memory is allocated. */
export class Layout {
  bytes = 0;

  /** Each address starts a cache line. */
  reserve(bytes: number): number {
    const address = this.bytes;
    this.bytes += Math.ceil(bytes / 64) * 64;
    return address;
  }
}

function flatten(code: Code, bytes: number[] = []): number[] {
  if (typeof code === 'number') bytes.push(code);
  else for (const part of code) flatten(part, bytes);
  return bytes;
}

function sized(code: Code): Code {
  const bytes = flatten(code);
  return [unsigned(bytes.length), bytes];
}

const list = (items: readonly Code[]): Code => [unsigned(items.length), items];
const section = (id: number, items: readonly Code[]): Code => [id, sized(list(items))];
const name = (text: string): Code => sized([...new TextEncoder().encode(text)]);

function encodeRoutine({ params, body }: Routine): Code {
  const locals: Code[] = [];
  const code = body(
    Array.from({ length: params }, (_, index) => new Local(index)),
    ({ type }) => new Local(params + locals.push([1, type]) - 1),
  );
  return sized([list(locals), code, 0x0b]);
}

/** A zeroed memory of fixed size, and a way to compile routines that work on it. */
export class WasmMemory {
  readonly buffer: ArrayBuffer;
  readonly #memory: WebAssembly.Memory;

  constructor(layout: Layout) {
    const pages = Math.ceil(layout.bytes / PAGE_BYTES);
    this.#memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.buffer = this.#memory.buffer;
  }

  /** The module imports the memory and nothing else, so it can reach nothing else. */
  compile(routines: readonly Routine[]): Compiled[] {
    const signatures = routines.map(({ params, returns }) => [
      0x60,
      list(Array(params).fill(i32.type)),
      list(returns ? [i32.type] : []),
    ]);
    const bytes = flatten([
      [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
      section(1, signatures),
      section(2, [[name('kernel'), name('memory'), 0x02, 0, 0]]),
      section(
        3,
        routines.map((_, index) => unsigned(index)),
      ),
      section(
        7,
        routines.map((_, index) => [name(String(index)), 0x00, unsigned(index)]),
      ),
      section(10, routines.map(encodeRoutine)),
    ]);
    const module = new WebAssembly.Module(new Uint8Array(bytes));
    const { exports } = new WebAssembly.Instance(module, { kernel: { memory: this.#memory } });
    return routines.map((_, index) => exports[index] as Compiled);
  }
}

/** Undefined on a processor with no SIMD, or where WebAssembly is switched off or cannot reserve its memory. */
export function generate<Kernel>(make: () => Kernel): Kernel | undefined {
  if (typeof WebAssembly === 'undefined') return undefined;
  try {
    return make();
  } catch (error) {
    if (error instanceof RangeError || (error instanceof WebAssembly.CompileError && /simd/i.test(error.message)))
      return undefined;
    throw error;
  }
}

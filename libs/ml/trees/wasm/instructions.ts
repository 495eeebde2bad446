/**
 * The WebAssembly instructions that the kernels use, as functions from operands to code. They take numbers and other
 * code only, so no text of a model can reach a generated module.
 */
export type Code = number | readonly Code[];

export function unsigned(value: number): number[] {
  return value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...unsigned(Math.floor(value / 0x80))];
}

function signed(value: number): number[] {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [(value & 0x7f) | 0x80, ...signed(value >> 7)];
}

const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];
const bytesOf = (values: ArrayBufferView): number[] => [...new Uint8Array(values.buffer)];

const binary =
  (opcode: Code) =>
  (a: Code, b: Code): Code => [a, b, opcode];
const load =
  (opcode: Code) =>
  (address: Code, offset = 0): Code => [address, opcode, 0, unsigned(offset)];
const store =
  (opcode: Code) =>
  (address: Code, offset: number, value: Code): Code => [address, value, opcode, 0, unsigned(offset)];

export const i32 = {
  type: 0x7f,
  of: (value: number): Code => [0x41, signed(value | 0)],
  load: load(0x28),
  load8: load(0x2d),
  load16: load(0x2f),
  load16Signed: load(0x2e),
  store: store(0x36),
  store8: store(0x3a),
  store16: store(0x3b),
  eq: binary(0x46),
  ne: binary(0x47),
  below: binary(0x49),
  add: binary(0x6a),
  sub: binary(0x6b),
  mul: binary(0x6c),
  and: binary(0x71),
  or: binary(0x72),
  xor: binary(0x73),
  shl: binary(0x74),
  shr: binary(0x76),
};

export const f32 = { type: 0x7d, load: load(0x2a), store: store(0x38), add: binary(0x92) };

export const f64 = { type: 0x7c, load: load(0x2b), store: store(0x39), add: binary(0xa0), gt: binary(0x64) };

export const v128 = {
  type: 0x7b,
  of: (lanes: ArrayBufferView): Code => [simd(0x0c), bytesOf(lanes)],
  load: load(simd(0x00)),
  load8Splat: load(simd(0x07)),
  load16Splat: load(simd(0x08)),
  load64Splat: load(simd(0x0a)),
  store: store(simd(0x0b)),
  and: binary(simd(0x4e)),
  or: binary(simd(0x50)),
  xor: binary(simd(0x51)),
};

export const i8x16 = {
  all: (value: number): Code => v128.of(new Int8Array(16).fill(value)),
  /** Looks each lane of the second operand up in the first. An index past 15 gives 0. */
  swizzle: binary(simd(0x0e)),
  eq: binary(simd(0x23)),
  gt: binary(simd(0x27)),
  /** Two vectors of 16-bit lanes as one of bytes, each held to the range -128 to 127. */
  narrow: binary(simd(0x65)),
  /** The same, to the range 0 to 255. */
  narrowUnsigned: binary(simd(0x66)),
  add: binary(simd(0x6e)),
  sub: binary(simd(0x71)),
  maxUnsigned: binary(simd(0x79)),
};

export const i16x8 = {
  all: (value: number): Code => v128.of(new Int16Array(8).fill(value)),
  shr: binary(simd(0x8d)),
  add: binary(simd(0x8e)),
  sub: binary(simd(0x91)),
};

export const f64x2 = {
  all: (value: number): Code => v128.of(Float64Array.of(value, value)),
  add: binary(simd(0xf0)),
  sub: binary(simd(0xf1)),
  mul: binary(simd(0xf2)),
  /** Both give their first operand when either is NaN. */
  min: binary(simd(0xf6)),
  max: binary(simd(0xf7)),
};

const NO_RESULT = 0x40;
const END = 0x0b;

/** Runs `body` once, and again while `condition` holds. */
export function doWhile(body: Code, condition: Code): Code {
  return [0x03, NO_RESULT, body, condition, 0x0d, 0, END];
}

export function when(condition: Code, body: Code): Code {
  return [condition, 0x04, NO_RESULT, body, END];
}

/** Runs the case that `selector` numbers, then starts again. The number after the last case ends the loop. */
export function dispatchLoop(selector: Code, cases: readonly Code[]): Code {
  const count = cases.length;
  const blocks = cases.map(() => [0x02, NO_RESULT]);
  const table = [0x0e, unsigned(count), cases.map((_, index) => unsigned(index)), unsigned(count + 1)];
  const bodies = cases.map((body, index) => [END, body, 0x0c, unsigned(count - 1 - index)]);
  return [0x02, NO_RESULT, 0x03, NO_RESULT, blocks, selector, table, bodies, END, END];
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

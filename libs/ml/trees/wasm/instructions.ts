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
  store: store(0x36),
  below: binary(0x49),
  add: binary(0x6a),
  sub: binary(0x6b),
  mul: binary(0x6c),
  and: binary(0x71),
  xor: binary(0x73),
  shl: binary(0x74),
  shr: binary(0x76),
  select: (ifSo: Code, ifNot: Code, condition: Code): Code => [ifSo, ifNot, condition, 0x1b],
};

export const f32 = { type: 0x7d, load: load(0x2a), store: store(0x38), add: binary(0x92) };

export const f64 = { type: 0x7c, load: load(0x2b), store: store(0x39), add: binary(0xa0), gt: binary(0x64) };

export const v128 = {
  type: 0x7b,
  load: load(simd(0x00)),
  load64Splat: load(simd(0x0a)),
  store: store(simd(0x0b)),
  of: (bytes: Uint8Array): Code => [simd(0x0c), ...bytes],
  and: binary(simd(0x4e)),
  xor: binary(simd(0x51)),
};

export const i8x16 = {
  /** Looks each lane of the second operand up in the first. An index past 15 gives 0. */
  swizzle: binary(simd(0x0e)),
  eq: binary(simd(0x23)),
  gt: binary(simd(0x27)),
  shr: binary(simd(0x6d)),
  /** Two vectors of wider lanes as one, with each number held to the signed range of its new lane. */
  narrow: binary(simd(0x65)),
  sub: binary(simd(0x71)),
  maxUnsigned: binary(simd(0x79)),
};

export const i16x8 = { narrow: binary(simd(0x85)) };

export const i32x4 = { splat: (value: Code): Code => [value, simd(0x11)], add: binary(simd(0xae)) };

export const f64x2 = {
  all: (value: number): Code => v128.of(new Uint8Array(Float64Array.of(value, value).buffer)),
  eq: binary(simd(0x47)),
  add: binary(simd(0xf0)),
  sub: binary(simd(0xf1)),
  mul: binary(simd(0xf2)),
  div: binary(simd(0xf3)),
  lane: (vector: Code, lane: number): Code => [vector, simd(0x21), lane],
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

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

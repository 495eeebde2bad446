import { z } from 'zod';
import { type VectorPart, vectorColumn, widthOf } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { denseParts } from '../features/slots.ts';
import {
  checkState,
  double,
  doubles,
  inputCol,
  outputCol,
  pairWiring,
  slotBySlot,
  vectorInput,
} from '../shared/index.ts';

/** Below this, scipy takes a power transform's exponent as zero. */
const ZERO_POWER = Number.EPSILON;

const boxCox = (log: number, power: number): number =>
  Math.abs(power) < ZERO_POWER ? log : Math.expm1(power * log) / power;

/** Each takes a value and its slot's operand. Unless it is about missing values, it leaves NaN as NaN. */
const OPERATIONS = {
  add: (x, a) => x + a,
  subtract: (x, a) => x - a,
  multiply: (x, a) => x * a,
  divide: (x, a) => x / a,
  atLeast: (x, a) => Math.max(x, a),
  atMost: (x, a) => Math.min(x, a),
  above: (x, a) => (Number.isNaN(x) ? x : Number(x > a)),
  replace: (x, a, marker) => (x === marker || Object.is(x, marker) ? a : x),
  equals: (x, _, marker) => Number(x === marker || Object.is(x, marker)),
  boxCox: (x, a) => boxCox(Math.log(x), a),
  yeoJohnson: (x, a) => (x >= 0 ? boxCox(Math.log1p(x), a) : -boxCox(Math.log1p(-x), 2 - a)),
  float32: Math.fround,
  abs: Math.abs,
  cbrt: Math.cbrt,
  ceil: Math.ceil,
  cos: Math.cos,
  exp: Math.exp,
  expm1: Math.expm1,
  floor: Math.floor,
  log: Math.log,
  log10: Math.log10,
  log1p: Math.log1p,
  log2: Math.log2,
  sign: Math.sign,
  sin: Math.sin,
  sqrt: Math.sqrt,
  tanh: Math.tanh,
  trunc: Math.trunc,
  arcsinh: Math.asinh,
  arctan: Math.atan,
  negative: (x) => -x,
  reciprocal: (x) => 1 / x,
  square: (x) => x * x,
} satisfies Record<string, (x: number, operand: number, marker: number) => number>;

export type Operation = keyof typeof OPERATIONS;

const stepSchema = z.strictObject({
  op: z.enum(Object.keys(OPERATIONS) as Operation[]),
  /** One for each slot, or one for all. */
  operands: doubles.optional(),
  /** The value that `replace` and `equals` look for. */
  marker: double.optional(),
});

export type ElementwiseStep = z.output<typeof stepSchema>;

const operandOf = ({ operands = [] }: ElementwiseStep, slot: number): number =>
  operands[operands.length > 1 ? slot : 0];

function applyAll(steps: readonly ElementwiseStep[], value: number, slot: number): number {
  let result = value;
  for (const step of steps) result = OPERATIONS[step.op](result, operandOf(step, slot), step.marker ?? Number.NaN);
  return result;
}

/** The steps of scalers and imputers have loops of their own, since a call for each value costs several times as much. */
function applyToSlot(step: ElementwiseStep, values: Float64Array, slot: number): void {
  const { op, marker = Number.NaN } = step;
  const operand = operandOf(step, slot);
  const { length } = values;
  if (op === 'subtract') for (let row = 0; row < length; row++) values[row] -= operand;
  else if (op === 'divide') for (let row = 0; row < length; row++) values[row] /= operand;
  else if (op === 'multiply') for (let row = 0; row < length; row++) values[row] *= operand;
  else if (op === 'add') for (let row = 0; row < length; row++) values[row] += operand;
  else if (op === 'replace' && Number.isNaN(marker)) {
    for (let row = 0; row < length; row++) if (Number.isNaN(values[row])) values[row] = operand;
  } else {
    const operation = OPERATIONS[op];
    for (let row = 0; row < length; row++) values[row] = operation(values[row], operand, marker);
  }
}

function applyToPart(steps: readonly ElementwiseStep[], part: VectorPart, first: number): VectorPart {
  if (part.kind === 'dense') {
    const values = part.values.slice();
    for (const step of steps) applyToSlot(step, values, first);
    return { kind: 'dense', name: part.name, values };
  }
  // One-hot and sparse parts both keep a slot for each stored value.
  const { slots } = part;
  const values = new Float64Array(slots.length);
  for (let at = 0; at < values.length; at++)
    if (slots[at] >= 0) values[at] = applyAll(steps, part.values?.[at] ?? 1, first + slots[at]);
  return { ...part, values };
}

export const elementwise = defineStage({
  type: 'Elementwise',
  summary:
    "Applies a list of operations to each slot. It keeps scikit-learn's order of arithmetic, so a value on a tree's threshold stays on it.",
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ steps: z.array(stepSchema).max(16) }),
  example: { inputCol: 'features', outputCol: 'scaled' },
  wiring: pairWiring,
  lineage: slotBySlot,
  load(params, { steps }) {
    const widths = new Set(steps.flatMap(({ operands }) => (operands && operands.length !== 1 ? operands.length : [])));
    checkState(widths.size <= 1, 'the steps differ in their number of slots');
    const [width] = widths;
    // A running count of the slots whose zero moves, so that checking a wide part takes one comparison.
    const moved = new Int32Array((width ?? 1) + 1);
    for (let slot = 0; slot < moved.length - 1; slot++)
      moved[slot + 1] = moved[slot] + Number(applyAll(steps, 0, slot) !== 0);
    const movesZeros = (first: number, end: number): boolean =>
      width === undefined ? moved[1] > 0 : moved[end] > moved[first];

    return (frame) => {
      let end = 0;
      const parts = vectorInput(frame, params.inputCol, width).parts.flatMap((part) => {
        const first = end;
        end += widthOf(part);
        if (part.kind === 'dense' || !movesZeros(first, end)) return applyToPart(steps, part, first);
        return denseParts(vectorColumn(frame.length, [part])).map((own, at) => applyToPart(steps, own, first + at));
      });
      return frame.with([[params.outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});

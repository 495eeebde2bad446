import { enforceLimit } from '../core/index.ts';
import type { OnnxApi, OnnxLayout } from '../ml/index.ts';
import { feed } from './feed.ts';
import { ONNX_LIMITS } from './limits.ts';
import { Session } from './runtime/session.ts';
import { allocate, sizeOf, type Values } from './runtime/tensors.ts';

/** A fixed batch is padded in full, however few rows there are. */
export function enforceBatchSize({ inputs, batch }: Pick<OnnxLayout, 'inputs' | 'batch'>): void {
  const width = inputs.reduce((sum, { shape }) => sum + sizeOf(shape), 0);
  enforceLimit(ONNX_LIMITS.values, width * (typeof batch === 'number' ? batch : 1), "The model's inputs");
}

/** Packs these rows of the source into the start of the target, or spreads them back. */
function moveRows(
  source: Values,
  target: Values,
  width: number,
  rows: Int32Array,
  direction: 'pack' | 'spread',
): Values {
  for (const [place, row] of rows.entries()) {
    const [from, to] = direction === 'pack' ? [row, place] : [place, row];
    for (let slot = 0; slot < width; slot++) target[to * width + slot] = source[from * width + slot];
  }
  return target;
}

export const onnxApi: OnnxApi = {
  async open(model, { takesMissing, ...layout }) {
    const { inputs, outputs } = layout;
    enforceBatchSize(layout);
    const session = new Session(model);
    await session.load();
    return {
      async run(columns, verdicts, signal) {
        const all = feed({ inputs, takesMissing }, columns, verdicts);
        const live = verdicts.liveRows();
        const isWhole = live.length === all.count;
        const packed = inputs.map(({ type, shape }, at) => {
          const width = sizeOf(shape);
          return isWhole
            ? all.inputs[at]
            : moveRows(all.inputs[at], allocate(type, live.length * width), width, live, 'pack');
        });
        const found = await session.score(layout, { count: live.length, inputs: packed }, signal);
        for (const [place, { code, message }] of found.failures) verdicts.fail(live[place], code, message);
        if (isWhole) return found.outputs;
        return outputs.map(({ type, width }, at) =>
          moveRows(found.outputs[at], allocate(type, all.count * width), width, live, 'spread'),
        );
      },
      close: () => session.close(),
    };
  },
};

import { z } from 'zod';
import { enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import {
  type Column,
  convertColumn,
  denseVector,
  type Frame,
  type NamedColumn,
  type NumberColumn,
  Verdicts,
} from '../../../frame/index.ts';
import { hiddenName } from '../../enrichment.ts';
import type { InferencePass } from '../../inference.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage, type Stage } from '../../stage.ts';
import { checkState, classifierParams, columnName, predictionCol } from '../shared/index.ts';
import {
  classCountOf,
  failNonFinite,
  hasProbability,
  type OnnxReading,
  predict,
  readingSchema,
  slotsOf,
} from './reading.ts';
import { layoutSchema, ONNX, ONNX_COLUMN_TYPES, type OnnxType, type OnnxValues, sizeOfShape } from './runtime.ts';

const params = z.strictObject({
  inputCols: z.array(columnName).min(1).describe("The columns that fill the graph's inputs, in order."),
  labelCol: columnName.optional().describe('The column that predictions are measured against.'),
  predictionCol,
  probabilityCol: classifierParams.probabilityCol,
});

const state = z.strictObject({
  /** The ModelProto, in base64. */
  model: z.string(),
  layout: layoutSchema,
  /** The outputs that are columns too, as they are. */
  columns: z.array(z.strictObject({ name: columnName, output: z.int().min(0) })),
});

type Params = Partial<z.output<typeof params>> & { inputCols: string[] };
type State = z.output<typeof state> & { reading?: OnnxReading };

function writtenBy({ predictionCol, probabilityCol }: Params, { reading, columns }: State): string[] {
  const scores = [predictionCol, reading && hasProbability(reading) ? probabilityCol : undefined];
  return [...columns.map(({ name }) => name), ...scores.filter((name) => name !== undefined)];
}

const totalWidth = (parts: readonly { width: number }[]): number => parts.reduce((sum, { width }) => sum + width, 0);

/** The element type that each column feeds. */
function typesOf({ inputCols }: Params, { layout }: State): OnnxType[] {
  const inputs = layout.inputs.map(({ type, shape }) => ({ type, width: sizeOfShape(shape) }));
  checkState(totalWidth(inputs) === inputCols.length, "the columns must fill the graph's inputs");
  return inputs.flatMap(({ type, width }) => new Array<OnnxType>(width).fill(type));
}

function checkOutputs({ inputCols }: Params, { layout, reading, columns }: State): void {
  const { outputs } = layout;
  enforceLimit(ML_LIMITS.categories, totalWidth(outputs), "The graph's outputs");
  const areNumbers = (places: readonly number[]): boolean =>
    places.every((place) => place < outputs.length && outputs[place].type !== 'string');
  checkState(areNumbers(columns.map(({ output }) => output)), 'each column must be a numeric output');
  if (!reading) return;
  const width = outputs[reading.output]?.width;
  if (reading.kind === 'label') {
    const { labels, probabilities } = reading;
    checkState(width === 1 && areNumbers(probabilities), 'the label must be one value, and probabilities numbers');
    const count = totalWidth(probabilities.map((place) => outputs[place]));
    checkState(count === 0 || Math.max(2, count) === labels.length, 'each class needs a probability');
    return;
  }
  checkState(areNumbers([reading.output]), 'the prediction must come from a numeric output');
  checkState(reading.kind !== 'value' || width === 1, 'a prediction must be one value');
  checkState(reading.kind !== 'reconstruction' || width === inputCols.length, 'a reconstruction must fit the input');
  enforceLimit(ML_LIMITS.classes, classCountOf(reading, layout) ?? 0, 'The model');
}

/** The stage's columns, under their hidden names, from what the graph gave for the frame. */
function hiddenColumns(
  params: Params,
  state: State,
  frame: Frame,
  values: readonly OnnxValues[],
  verdicts: Verdicts,
): NamedColumn[] {
  const { layout, reading, columns } = state;
  const known = new Map<number, Float64Array[]>();
  const slots = (output: number): Float64Array[] => {
    const own = known.get(output) ?? slotsOf(values[output], layout.outputs[output].width);
    known.set(output, own);
    return own;
  };
  const inputs = (): Float64Array[] =>
    typesOf(params, state).map((type, at) => {
      const name = params.inputCols[at];
      const given = (convertColumn(name, frame.column(name), 'double', verdicts) as NumberColumn).values;
      return type === 'float32' ? given.map(Math.fround) : given;
    });
  const columnOf = (name: string, own: readonly Float64Array[]): Column =>
    own.length === 1 ? { type: 'double', values: own[0] } : denseVector(name, frame.length, own);

  const found = columns.map(({ name, output }): NamedColumn => [name, columnOf(name, slots(output))]);
  const { predictionCol, probabilityCol } = params;
  if (reading && predictionCol && probabilityCol) {
    const { prediction, probability } = predict(reading, { values, slots, inputs }, verdicts);
    found.push([predictionCol, { type: 'double', values: prediction }]);
    if (probability) found.push([probabilityCol, denseVector(probabilityCol, frame.length, probability)]);
  } else for (const { output } of columns) failNonFinite(slots(output), verdicts);
  return found.map(([name, column]) => [hiddenName(name), column]);
}

function inferencePass(params: Params, state: State): InferencePass {
  const { layout } = state;
  const inputsIn = (frame: Frame): NamedColumn[] =>
    params.inputCols.map((name) => {
      const column = frame.column(name);
      if (column.type !== 'vector') return [name, column];
      throw new ScorelineError(
        'WRONG_TYPE',
        `Column ${quote(name)} is a vector, but the model takes one value from it`,
      );
    });
  return {
    kind: 'inference',
    supplies: writtenBy(params, state).map(hiddenName),
    from: params.inputCols,
    deterministic: true,
    float32: true,
    placeholders(frame) {
      inputsIn(frame);
      const zeros = layout.outputs.map(({ width }) => new Float32Array(frame.length * width));
      return hiddenColumns(params, state, frame, zeros, new Verdicts(frame.length));
    },
    async open(runtimes) {
      const session = await (await runtimes.get(ONNX)).open(Buffer.from(state.model, 'base64'), layout);
      return {
        async run(frame, verdicts, signal) {
          enforceLimit(ML_LIMITS.denseCells, frame.length * totalWidth(layout.outputs), "The graph's outputs");
          return hiddenColumns(params, state, frame, await session.run(inputsIn(frame), verdicts, signal), verdicts);
        },
        close: () => session.close(),
      };
    },
  };
}

/** What the two stages share. */
const inference: Pick<Stage<Params, State>, 'wiring' | 'enrich' | 'load'> = {
  wiring(params, state) {
    const { inputCols, labelCol } = params;
    const types = state ? typesOf(params, state).map((type) => ONNX_COLUMN_TYPES[type]) : [];
    return {
      derives: (state ? writtenBy(params, state) : []).map((output) => ({ output, from: inputCols })),
      fitsOn: labelCol === undefined ? [] : [labelCol],
      identifiers: inputCols.filter((_, at) => types[at] === 'long'),
      inputTypes: Object.fromEntries(types.map((type, at) => [inputCols[at], type])),
      enriched: 'inference',
    };
  },

  enrich(params, state) {
    checkOutputs(params, state);
    const derives = writtenBy(params, state).map((output) => ({ output, from: [hiddenName(output)] }));
    return { passes: [inferencePass(params, state)], derives };
  },

  load(params, state, wanted) {
    const names = writtenBy(params, state).filter(wanted);
    return (frame) => frame.with(names.map((name) => [name, frame.column(hiddenName(name))]));
  },
};

export const onnxModel = defineStage<z.output<typeof params>, State & { reading: OnnxReading }>({
  type: 'OnnxModel',
  summary: 'Scores an ONNX classifier, regressor or autoencoder on ONNX Runtime.',
  params,
  state: state.extend({ reading: readingSchema }),
  example: { inputCols: ['x', 'y'] },
  ...inference,
  predictor({ inputCols, labelCol, predictionCol, probabilityCol }, { layout, reading }) {
    const classCount = classCountOf(reading, layout);
    const common = { featuresCol: inputCols[0], labelCol, predictionCol };
    if (classCount === undefined) return { ...common, task: 'regression' };
    const probability = hasProbability(reading) ? { probabilityCol } : {};
    const detectsAnomalies = reading.kind === 'label' && reading.anomalies;
    return { ...common, ...probability, task: 'classification', classCount, detectsAnomalies };
  },
});

export const onnxTransformer = defineStage<Params, State>({
  type: 'OnnxTransformer',
  summary: "Runs an ONNX model that predicts nothing, such as an encoder, and writes the model's outputs as columns.",
  params: params.pick({ inputCols: true }),
  state,
  example: { inputCols: ['x', 'y'] },
  ...inference,
});

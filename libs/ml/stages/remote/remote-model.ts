import { quote, ScorelineError } from '../../../core/index.ts';
import { type Frame, isNumeric, type NamedColumn, slotValues } from '../../../frame/index.ts';
import { hiddenName } from '../../enrichment.ts';
import type { InferencePass } from '../../inference.ts';
import { defineStage } from '../../stage.ts';
import { noState, vectorInput, withPrediction } from '../shared/index.ts';
import { columnOfAnswers } from './answers.ts';
import { type RemoteParams, remoteParams } from './params.ts';
import { type Answer, MODEL_SERVERS } from './server.ts';

const outputsOf = ({ probabilities, probabilityCol, predictionCol }: RemoteParams): string[] =>
  probabilities ? [probabilityCol, predictionCol] : [predictionCol];

const answerColumn = (params: RemoteParams): string => hiddenName(outputsOf(params)[0]);

/** A vector has no names to send its slots under, so with one among the inputs they all go as one matrix. */
function checkInputs(frame: Frame, { inputCols, inputName }: RemoteParams): void {
  const { columns } = frame.select(inputCols);
  if (inputName === undefined && columns.every(([, { type }]) => type !== 'vector')) return;
  for (const [name, column] of columns) {
    if (column.type === 'vector' || (isNumeric(column) && column.type !== 'date' && column.type !== 'timestamp'))
      continue;
    const why = inputName === undefined ? 'one of them is a vector' : 'inputName is set';
    const problem = `The inputs are sent as one matrix of numbers, since ${why}, but ${quote(name)} is of type ${column.type}`;
    throw new ScorelineError('WRONG_TYPE', `${problem}. Index it with StringIndexer, or cast it with WithColumn`);
  }
}

function passOf(params: RemoteParams): InferencePass {
  const name = answerColumn(params);
  const columnsOf = (answers: readonly (Answer | undefined)[]): NamedColumn[] => [
    [name, columnOfAnswers(params, answers)],
  ];
  return {
    kind: 'inference',
    supplies: [name],
    from: params.inputCols,
    deterministic: false,
    placeholders(frame) {
      checkInputs(frame, params);
      return columnsOf(Array.from({ length: frame.length }));
    },
    async open(runtimes) {
      const server = (await runtimes.get(MODEL_SERVERS)).open(params);
      return {
        run: async (frame, verdicts, signal) =>
          columnsOf(await server.predict(frame.select(params.inputCols), verdicts, signal)),
        close: () => server.close(),
      };
    },
  };
}

function likeliest(probability: readonly Float64Array[]): Float64Array {
  return probability[0].map((_, row) =>
    probability.reduce((best, slot, index) => (slot[row] > probability[best][row] ? index : best), 0),
  );
}

export const remoteModel = defineStage({
  type: 'RemoteModel',
  summary: 'Sends each batch to a [model server](remote-models.md), such as MLServer, Triton or `mlflow models serve`.',
  params: remoteParams,
  state: noState,
  example: { connection: 'models', protocol: 'oip', model: 'fraud', inputCols: ['x', 'y'] },

  wiring: (params) => ({
    derives: outputsOf(params).map((output) => ({ output, from: params.inputCols })),
    fitsOn: params.labelCol === undefined ? undefined : [params.labelCol],
    inputTypes: {
      ...(params.classes && params.labelCol !== undefined && { [params.labelCol]: 'string' }),
      ...params.types,
    },
    identifiers: Object.keys(params.types ?? {}),
    enriched: 'inference',
  }),

  fit: () => ({}),

  enrich: (params) => ({
    passes: [passOf(params)],
    derives: outputsOf(params).map((output) => ({ output, from: [answerColumn(params)] })),
  }),

  load(params) {
    const { probabilities, probabilityCol, predictionCol } = params;
    const name = answerColumn(params);
    if (!probabilities) return (frame) => frame.with([[predictionCol, frame.column(name)]]);
    return (frame) => {
      const probability = vectorInput(frame, name);
      const slots = Array.from({ length: probability.width }, (_, slot) => slotValues(probability, slot));
      return withPrediction(frame.with([[probabilityCol, probability]]), predictionCol, likeliest(slots));
    };
  },

  predictor({ inputCols, predictionCol, labelCol, classes, probabilities, probabilityCol }) {
    const columns = { featuresCol: inputCols[0], predictionCol, labelCol };
    if (!classes) return { task: 'regression', ...columns };
    const classCount = classes.length;
    return { task: 'classification', ...columns, classes, classCount, ...(probabilities && { probabilityCol }) };
  },
});

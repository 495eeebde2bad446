import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { nameKey, SCALAR_TYPES } from '../../../frame/index.ts';
import { connectionName, duration, durationMs } from '../../../spec/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { columnName, predictionCol } from '../shared/index.ts';

/** It is percent-encoded into a URL's path, where only a segment of dots would be read as anything but text. */
const pathSegment = z
  .string()
  .regex(/^[^\p{Cc}\p{Cs}]{1,256}$/u, 'must be 1 to 256 printable characters')
  .refine((text) => !/(?:^|[/\\])\.\.?(?:[/\\]|$)/.test(text), 'must be a name, not a path');

const tensorName = z.string().min(1).max(256);
const isDistinct = (names: readonly string[]): boolean => new Set(names).size === names.length;

const keys = z.strictObject({
  connection: connectionName,
  protocol: z
    .enum(['oip', 'mlflow'])
    .describe("`oip` is the Open Inference Protocol over HTTP, and `mlflow` is MLflow's `/invocations`."),
  model: pathSegment.optional().describe("The model's name on the server. `oip` needs it, and `mlflow` ignores it."),
  modelVersion: z
    .union([pathSegment, z.int().min(0)])
    .optional()
    .describe("For `oip`: the model's version. By default the server chooses."),
  inputCols: z
    .array(columnName)
    .min(1)
    .refine((names) => isDistinct(names.map(nameKey)), 'names a column twice')
    .describe('The columns to send, in the order that the model expects. They may be vectors.'),
  types: z
    .record(columnName, z.enum(SCALAR_TYPES))
    .optional()
    .describe('For a spec with no data: the type of each input that is not a double.'),
  inputName: tensorName.optional().describe('Sends all the inputs as one matrix of numbers, under this name.'),
  outputName: tensorName.optional().describe("Which of the model's outputs to take, such as `predict_proba`."),
  parameters: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .optional()
    .describe('Sent with each request, as `parameters` for `oip` and as `params` for `mlflow`.'),
  classes: z
    .array(z.union([z.string(), z.number(), z.boolean()]).pipe(z.coerce.string()))
    .min(2)
    .max(ML_LIMITS.classes.max)
    .refine(isDistinct, 'names a class twice')
    .optional()
    .describe("A classifier's classes, in the model's order. Without them, the prediction is the server's number."),
  probabilities: z
    .boolean()
    .default(false)
    .describe("The server gives each class's probability, or that of the second of two classes, and not a class."),
  labelCol: columnName.optional().describe('The true value or class, to measure the model against.'),
  predictionCol,
  probabilityCol: columnName.default('probability').describe("The column to write each class's probability to."),
  timeout: duration
    .refine((text) => durationMs(text) >= 1 && durationMs(text) <= 600_000, 'must be from 1ms to 10m')
    .default('10s')
    .describe('How long one request may take.'),
  retries: z
    .int()
    .min(0)
    .max(10)
    .default(2)
    .describe('How often to try again before an outage is reported. A stream then goes on waiting.'),
  concurrency: z.int().min(1).max(64).default(4).describe('The most requests that one process has under way.'),
  batchSize: z.int().min(1).max(100_000).default(1000).describe('The most rows in one request.'),
});

export const remoteParams = keys.superRefine((own, context) => {
  const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
  if (own.protocol === 'oip' && own.model === undefined) refuse('model', 'is needed with the protocol oip');
  if (own.protocol === 'mlflow' && own.modelVersion !== undefined)
    refuse('modelVersion', 'cannot be used with the protocol mlflow, whose server has one model');
  if (own.probabilities && !own.classes) refuse('probabilities', "needs classes, in the model's order");
  if (own.probabilities && nameKey(own.probabilityCol) === nameKey(own.predictionCol))
    refuse('probabilityCol', 'must differ from predictionCol');
  const stray = Object.keys(own.types ?? {}).find((name) => !own.inputCols.map(nameKey).includes(nameKey(name)));
  if (stray !== undefined) refuse('types', `names ${quote(stray)}, which is not in inputCols`);
});

export type RemoteParams = z.output<typeof remoteParams>;

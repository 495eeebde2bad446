/* How Spark stores a vector, dense or sparse. Our vectors do not show it, so it is traced through the stages. */
import { nameKey } from '../../frame/index.ts';
import { stageOf } from '../../ml/index.ts';
import type { ImportOptions } from '../options.ts';
import type { Upstream } from './converter.ts';

export type Storage =
  | { readonly form: 'dense' }
  /**
   * A sparse row stores the slots in which `column` is not zero. `smaller` is whichever form takes less room.
   * `storesZeros` is set if a later stage multiplies a slot by zero.
   */
  | { readonly form: 'sparse' | 'smaller'; readonly column: string; readonly storesZeros?: boolean }
  /** `stage` is absent for a vector that comes with the data. */
  | { readonly form: 'unknown'; readonly stage?: string };

type Params = Record<string, unknown>;

/** `kept`: the stage stores the same slots as its input does, even where it makes them zero. */
type Form = Storage['form'] | 'kept';

function formOf(type: string, params: Params, sparkVersion: string): Form {
  const isSpark2 = Number.parseInt(sparkVersion, 10) < 3;
  switch (type) {
    case 'VectorAssembler':
      return 'smaller';
    case 'OneHotEncoder':
    case 'CountVectorizer':
    case 'HashingTF':
      return 'sparse';
    case 'PCA':
      return 'dense';
    case 'MinMaxScaler':
      return isSpark2 ? 'dense' : 'smaller';
    case 'StandardScaler':
      return params.withMean ? 'dense' : 'kept';
    case 'RobustScaler':
      return params.withCentering ? 'dense' : 'kept';
    case 'MaxAbsScaler':
      return isSpark2 ? 'unknown' : 'kept';
    case 'Normalizer':
    case 'ElementwiseProduct':
    case 'IDF':
    case 'VectorIndexer':
      return 'kept';
    default:
      return 'unknown';
  }
}

function hasZeroFactor(params: Params, state: unknown): boolean {
  const { std, range, idf } = state as Params;
  const factors = [params.scalingVec, idf, params.withStd && std, params.withScaling && range];
  return factors.some((own) => Array.isArray(own) && own.includes(0));
}

/** Whether an assembler may be the importer's own, which joins the columns that replace a vector of the data. */
function standsForInput({ inputCols, outputCol, handleInvalid }: Params, { features }: ImportOptions): boolean {
  const isSlot = (name: unknown, slot: number): boolean =>
    [features?.[slot], `f${slot}`, `${outputCol}${slot}`].some((own) => own === name);
  return handleInvalid === 'keep' && Array.isArray(inputCols) && inputCols.every(isSlot);
}

export function storageOf(vector: string, { stages, options }: Upstream, sparkVersion: string): Storage {
  let column = vector;
  let storesZeros = false;
  for (const { type, params, state } of stages.toReversed()) {
    const stage = stageOf(type);
    const parsed = stage.params.parse(params) as Params;
    const made = stage.wiring(parsed, state).derives.find(({ output }) => nameKey(output) === nameKey(column));
    if (!made || type === 'VectorSizeHint') continue;
    const form = formOf(type, parsed, sparkVersion);
    if (form === 'unknown') return { form, stage: type };
    if (form === 'dense') return { form };
    if (column !== vector && type === 'VectorAssembler' && standsForInput(parsed, options)) break;
    if (form !== 'kept') return { form, column, storesZeros };
    storesZeros ||= hasZeroFactor(parsed, state);
    [column] = made.from;
  }
  return { form: 'unknown' };
}

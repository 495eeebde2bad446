/* An RFormulaModel is a pipeline of indexers, encoders and an assembler, which Spark saves inside it. */
import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { type Converted, dataOf, inputsOf, paramOf, type SparkConverter, type Upstream } from './converter.ts';
import { FEATURE_CONVERTERS } from './features.ts';
import type { SavedStage } from './saved.ts';

const texts = z.array(z.string());

const INDEXER = 'StringIndexerModel';
const ONE_HOT = ' (one-hot)';

/** For the stages that write temporary columns: what follows the term in such a column's name. */
const SUFFIXES = new Map([
  [INDEXER, ' (index)'],
  ['OneHotEncoder', ONE_HOT],
  ['OneHotEncoderModel', ONE_HOT],
  ['Interaction', ' (interaction)'],
]);

/** Scoring gives only the columns that are asked for, and keeps no metadata, so these have nothing to do. */
const TIDYING = ['ColumnPruner', 'VectorAttributeRewriter'];

const outputsOf = (saved: SavedStage): string[] =>
  saved.params.outputCols ? paramOf(saved, 'outputCols', texts) : [paramOf(saved, 'outputCol', z.string())];

/** Spark names its temporary columns at random. They are named after their terms here, since explanations show them. */
function withReadableColumns(stages: readonly SavedStage[]): SavedStage[] {
  const temporary = new Map<string, { term: string; name: string }>();
  const renamed = (name: unknown): unknown =>
    Array.isArray(name) ? name.map(renamed) : (temporary.get(String(name))?.name ?? name);
  return stages.map((saved) => {
    const suffix = SUFFIXES.get(saved.name);
    const terms = inputsOf(saved).map((name) => temporary.get(name)?.term ?? name);
    for (const [at, output] of suffix ? outputsOf(saved).entries() : []) {
      const term = saved.name === 'Interaction' ? terms.join(':') : terms[at];
      temporary.set(output, { term, name: term + suffix });
    }
    const columns = ['inputCol', 'inputCols', 'outputCol', 'outputCols'].map((key) => [
      key,
      renamed(saved.params[key]),
    ]);
    return { ...saved, params: { ...saved.params, ...Object.fromEntries(columns) } };
  });
}

async function convert(saved: SavedStage, upstream: Upstream): Promise<Converted[]> {
  if (!Object.hasOwn(FEATURE_CONVERTERS, saved.name))
    throw new ScorelineError('UNSUPPORTED', `its stage ${saved.name}`);
  return [await FEATURE_CONVERTERS[saved.name](saved, upstream)].flat();
}

async function termStages(inner: readonly SavedStage[], upstream: Upstream): Promise<Converted[]> {
  const stages: Converted[] = [];
  let before = upstream;
  for (const saved of withReadableColumns(inner)) {
    const added = (await convert(saved, before)).map((stage): Converted => {
      // A formula indexes only text, even where the labels look like numbers.
      if (saved.name === INDEXER)
        return { ...stage, inputTypes: Object.fromEntries(inputsOf(saved).map((name) => [name, 'string'])) };
      return saved.name === 'VectorAssembler' ? { ...stage, slotName: (name) => name.replace(ONE_HOT, '') } : stage;
    });
    stages.push(...added);
    before = before.after(added);
  }
  return stages;
}

export const FORMULA_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  /** The label comes first, so that a pipeline that ends here gives the features, and its records need no label. */
  async RFormulaModel(saved, upstream) {
    const { label, terms } = await dataOf(saved, { label: z.string(), terms: z.array(texts).nullish() });
    const labelCol = paramOf(saved, 'labelCol', z.string().default('label'));
    const inner = (await saved.stages('pipelineModel')).filter(({ name }) => !TIDYING.includes(name));
    const end = inner.findIndex(({ name }) => name === 'VectorAssembler') + 1;
    if (end === 0) throw new ScorelineError('BAD_MODEL', `${saved.name} lacks the stage that assembles its features`);

    const features = await termStages(inner.slice(0, end), upstream);
    if (inner[end]) return [...(await convert(inner[end], upstream)), ...features];
    // Spark leaves a column alone that has the label's name already.
    const isTaken = [label, ...(terms ?? []).flat()].some((name) => nameKey(name) === nameKey(labelCol));
    if (label === '' || labelCol === '' || isTaken || upstream.column(labelCol)) return features;
    return [{ type: 'RFormulaLabel', params: { inputCol: label, outputCol: labelCol }, state: {} }, ...features];
  },
};

import { ScorelineError } from '../../libs/core/index.ts';
import { fromRows, type ModelVersion, Verdicts } from '../../libs/frame/index.ts';
import type { EnrichContext, Model, ModelWindows, Sessions } from '../../libs/ml/index.ts';
import {
  explainSchema,
  loadModel,
  promoteModel,
  publishModel,
  RecordScorer,
  type Results,
  resultsOf,
  scoreNow,
  scoreRows,
  type Unscored,
  withRefusals,
} from '../../libs/models/index.ts';
import { DEFAULT_ALIAS, type Registry } from '../../libs/registry/index.ts';
import { newSessions } from '../../libs/runtimes/index.ts';
import type * as Public from './types.ts';

const ID_PREFIX = 'record:';
const GIVE_HISTORY =
  'pass the option history: the earlier records, [] for a first record, or a history from createHistory()';

const histories = new WeakMap<object, { readonly fingerprint?: string; readonly context: EnrichContext }>();
const models = new WeakMap<Public.Model, Model>();
const registries = new WeakMap<Public.Registry, Registry>();
/** For a program that loads one version after another, and closes none. */
const unclosed = new FinalizationRegistry<Sessions>((sessions) => void sessions.close());

function unwrap<Handle extends object, Inner>(known: WeakMap<Handle, Inner>, handle: Handle, what: string): Inner {
  const inner = known.get(handle);
  if (inner) return inner;
  throw new ScorelineError('BAD_USAGE', `That is not a ${what} that Scoreline gave.`);
}

export const unwrapRegistry = (handle: Public.Registry): Registry => unwrap(registries, handle, 'registry');

const isList = (value: unknown): value is readonly unknown[] => Array.isArray(value);

function historyHandle(model: Model, scorer: RecordScorer, earlier: readonly object[]): Public.History {
  const history = model.windows?.newHistory();
  const context = { history: history && [{ history }] };
  if (history) {
    scorer.requireKeys(earlier);
    const verdicts = new Verdicts(earlier.length);
    const frame = fromRows(earlier, scorer.historyPlan.reads, verdicts);
    scorer.enrich(frame, verdicts, earlier.length, { ...context, sort: true });
  }
  const handle: Public.History = {
    get size() {
      return history?.size ?? { keys: 0, events: 0, bytes: 0 };
    },
    get late() {
      return history?.late ?? 0;
    },
  };
  histories.set(handle, { fingerprint: model.windows?.fingerprint, context });
  return handle;
}

function withHistory(
  { fingerprint }: ModelWindows,
  scorer: RecordScorer,
  records: readonly object[],
  history: NonNullable<Public.ScoreOptions['history']>,
): Unscored {
  const { historyPlan: plan } = scorer;
  if (isList(history)) {
    scorer.requireKeys(history);
    const all = new Verdicts(history.length + records.length);
    return scorer.rowsAfter(history.length, fromRows([...history, ...records], plan.reads, all), all);
  }
  const kept = histories.get(history);
  if (!kept) throw new ScorelineError('BAD_USAGE', 'history must be an array of records, or come from createHistory.');
  if (kept.fingerprint !== fingerprint)
    throw new ScorelineError(
      'BAD_USAGE',
      "That history belongs to a model with other windows. Make one with this model's createHistory(earlier).",
    );
  const verdicts = new Verdicts(records.length);
  return { plan, frame: scorer.enrich(fromRows(records, plan.reads, verdicts), verdicts, 0, kept.context), verdicts };
}

export function modelHandle(model: Model, version?: ModelVersion): Public.Model {
  const scorers = new Map<string, RecordScorer>();
  const scorerFor = (keep: readonly string[]): RecordScorer => {
    const scorer = scorers.get(JSON.stringify(keep)) ?? new RecordScorer(model, keep);
    scorers.set(JSON.stringify(keep), scorer);
    return scorer;
  };
  const prepare = (
    records: readonly object[],
    { keep = [], history, explain }: Public.ScoreOptions,
  ): Unscored & { results(scores: Results): Public.Prediction[] } => {
    if (!Array.isArray(records)) throw new ScorelineError('BAD_USAGE', 'score takes an array of records.');
    if (explain !== undefined && !explainSchema.safeParse(explain).success)
      throw new ScorelineError('BAD_USAGE', "explain must be a whole number from 1, or 'all'.");
    const scorer = scorerFor(keep);
    if (history && model.windows) {
      const rows = scorer.explaining(withHistory(model.windows, scorer, records, history), explain);
      return { ...rows, results: (scores) => resultsOf(scores, rows.verdicts, ID_PREFIX, version) };
    }
    const refusals = scorer.refusals(records, GIVE_HISTORY);
    const [{ plan }, verdicts] = [scorer, new Verdicts(records.length)];
    const frame = fromRows(records, plan.reads, verdicts);
    for (const row of refusals.keys()) verdicts.drop(row);
    return {
      ...scorer.explaining({ plan, frame, verdicts }, explain),
      results: (scores) => withRefusals(resultsOf(scores, verdicts, ID_PREFIX, version), refusals),
    };
  };
  const sessions = newSessions();
  /** `loadModel` cannot wait, so the first `scoreAsync` ends the self-check. */
  let checking: Promise<Model> | undefined;
  const handle: Public.Model = {
    inputs: model.signature.inputs,
    historyFeatures: model.windows?.features ?? [],
    classes: model.signature.classes,
    metrics: model.details.evaluation?.metrics ?? {},
    toBytes: () => model.toBytes(),
    score(records, options = {}) {
      if (model.infers)
        throw new ScorelineError(
          'BAD_USAGE',
          'This model runs on ONNX Runtime or on a server, so it must be waited for. Call scoreAsync.',
        );
      const { results, ...rows } = prepare(records, options);
      return results(scoreNow(rows));
    },
    async scoreAsync(records, options = {}) {
      // Before any wait, so that records join a history in the order of the calls.
      const { results, ...rows } = prepare(records, options);
      checking ??= model.selfChecked(sessions);
      await checking.catch((error: unknown) => {
        checking = undefined;
        throw error;
      });
      return results(await scoreRows(rows, { sessions }));
    },
    close: () => sessions.close(),
    createHistory(earlier = []) {
      if (!Array.isArray(earlier)) throw new ScorelineError('BAD_USAGE', 'createHistory takes an array of records.');
      return historyHandle(model, scorerFor([]), earlier);
    },
  };
  models.set(handle, model);
  if (model.infers) unclosed.register(handle, sessions);
  return handle;
}

export function registryHandle(registry: Registry): Public.Registry {
  const handle: Public.Registry = {
    models: async () =>
      (await registry.models()).map(({ name, versions, aliases }) => ({ name, versions, aliases: { ...aliases } })),
    publish: async (name, model, { alias, force } = {}) =>
      (await publishModel(registry, name, unwrap(models, model, 'model'), { alias, force })).version,
    async load(reference) {
      const loaded = await loadModel(registry, reference);
      return modelHandle(loaded.model, loaded);
    },
    async promote(name, version, { alias = DEFAULT_ALIAS, expected, force } = {}) {
      await promoteModel(registry, name, alias, version, { expected, force });
    },
    rollback: async (name, { alias } = {}) => Number((await registry.rollback(name, alias)).to),
    close: () => registry.close(),
  };
  registries.set(handle, registry);
  return handle;
}

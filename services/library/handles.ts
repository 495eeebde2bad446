import { ScorelineError } from '../../libs/core/index.ts';
import { fromRows, type ModelVersion, Verdicts } from '../../libs/frame/index.ts';
import type { Model, ScoringPlan } from '../../libs/ml/index.ts';
import { loadModel, promoteModel, publishModel, resultsOf } from '../../libs/models/index.ts';
import { DEFAULT_ALIAS, type Registry } from '../../libs/registry/index.ts';
import type * as Public from './types.ts';

const models = new WeakMap<Public.Model, Model>();
const registries = new WeakMap<Public.Registry, Registry>();

function unwrap<Handle extends object, Inner>(known: WeakMap<Handle, Inner>, handle: Handle, what: string): Inner {
  const inner = known.get(handle);
  if (inner) return inner;
  throw new ScorelineError('BAD_USAGE', `That is not a ${what} that Scoreline gave.`);
}

export const unwrapRegistry = (handle: Public.Registry): Registry => unwrap(registries, handle, 'registry');

export function modelHandle(model: Model, version?: ModelVersion): Public.Model {
  const plans = new Map<string, ScoringPlan>();
  const handle: Public.Model = {
    inputs: model.signature.inputs,
    classes: model.signature.classes,
    metrics: model.details.evaluation?.metrics ?? {},
    toBytes: () => model.toBytes(),
    score(records, { keep = [] } = {}) {
      if (!Array.isArray(records)) throw new ScorelineError('BAD_USAGE', 'score takes an array of records.');
      const plan = plans.get(JSON.stringify(keep)) ?? model.plan(keep);
      plans.set(JSON.stringify(keep), plan);
      const verdicts = new Verdicts(records.length);
      return resultsOf(plan.score(fromRows(records, plan.reads, verdicts), verdicts), verdicts, 'record:', version);
    },
  };
  models.set(handle, model);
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

import { ScorelineError } from '../core/index.ts';
import { type Model, type Runtime, type Runtimes, Sessions } from '../ml/index.ts';

type Provider = readonly [runtime: Runtime<unknown>, load: () => Promise<unknown>];

export const provide = <Api>(runtime: Runtime<Api>, load: () => Promise<NoInfer<Api>>): Provider => [runtime, load];

/** Every runtime. Each imports its code only when a model needs it. */
const PROVIDERS = new Map<Runtime<unknown>, () => Promise<unknown>>([]);

const runtimes: Runtimes = {
  async get<Api>(runtime: Runtime<Api>): Promise<Api> {
    const load = PROVIDERS.get(runtime);
    if (!load) throw new ScorelineError('UNSUPPORTED', `This release of Scoreline has no runtime ${runtime.name}`);
    return (await load()) as Api;
  },
};

/** Costs nothing until a model with an inference stage uses it. The caller closes it. */
export function newSessions(signal?: AbortSignal): Sessions {
  return new Sessions(runtimes, signal);
}

/** For work with an end, such as a command or a training. */
export async function withSessions<T>(work: (sessions: Sessions) => Promise<T>): Promise<T> {
  const sessions = newSessions();
  try {
    return await work(sessions);
  } finally {
    await sessions.close();
  }
}

/** The model, ready for `toBytes`: see {@link Model.selfChecked}. */
export function selfChecked(model: Model): Promise<Model> {
  return withSessions((sessions) => model.selfChecked(sessions));
}

import { ScorelineError } from '../core/index.ts';
import { MODEL_SERVERS, type Model, ONNX, type Runtime, type Runtimes, Sessions } from '../ml/index.ts';

type Load<Api> = (env: NodeJS.ProcessEnv) => Promise<Api>;
type Provider = readonly [runtime: Runtime<unknown>, load: Load<unknown>];

const provide = <Api>(runtime: Runtime<Api>, load: Load<NoInfer<Api>>): Provider => [runtime, load];

/** Every runtime. Each imports its code only when a model needs it. */
const PROVIDERS = new Map<Runtime<unknown>, Load<unknown>>([
  provide(MODEL_SERVERS, async (env) => {
    const { RemoteServer } = await import('./remote/server.ts');
    return { open: (params) => new RemoteServer(params, env) };
  }),
  provide(ONNX, async () => (await import('../onnx/index.ts')).onnxApi),
]);

const runtimesIn = (env: NodeJS.ProcessEnv): Runtimes => ({
  async get<Api>(runtime: Runtime<Api>): Promise<Api> {
    const load = PROVIDERS.get(runtime);
    if (!load) throw new ScorelineError('UNSUPPORTED', `This release of Scoreline has no runtime ${runtime.name}`);
    return (await load(env)) as Api;
  },
});

/** Costs nothing until a model with an inference stage uses it. The caller closes it. */
export function newSessions(signal?: AbortSignal, env = process.env): Sessions {
  return new Sessions(runtimesIn(env), signal);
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

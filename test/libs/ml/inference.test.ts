import { expect, test } from 'vitest';
import { type Frame, fromRows, toRows, Verdicts } from '../../../libs/frame/index.ts';
import { evaluate, evaluateAsync, Model, Sessions } from '../../../libs/ml/index.ts';
import { numberedRows, remoteModel, remoteStage } from '../runtimes/remote/support.ts';

/** A pass that gives its input back, and notes what becomes of its sessions. */
function echo() {
  const own = { events: [], gate: Promise.resolve(), fails: false };
  const pass = {
    placeholders: (frame: Frame) => frame.columns,
    async open() {
      if (own.fails) throw new Error('cannot open');
      own.events.push('open');
      return {
        async run(frame: Frame, verdicts: Verdicts) {
          await own.gate;
          own.events.push(`run ${frame.column('x').values}`);
          if (frame.length > 1) verdicts.fail(1, 'INVALID_VALUE', 'the second');
          return frame.columns;
        },
        close: () => void own.events.push('close'),
      };
    },
  };
  const sessions = new Sessions({});
  const infer = (verdicts = new Verdicts(1)) => sessions.infer(pass, fromRows(numberedRows(verdicts.length)), verdicts);
  return Object.assign(own, { sessions, infer });
}

test('only live rows reach a session, and results and verdicts go back to their rows', async () => {
  const { infer, events } = echo();
  const verdicts = new Verdicts(5);
  for (const row of [0, 2]) verdicts.drop(row);
  const [[, { values }]] = await infer(verdicts);
  expect(events).toEqual(['open', 'run 1,3,4']);
  expect(verdicts.failures().map(([row]) => row)).toEqual([3]);
  expect([values[1], values[4]]).toEqual([1, 4]);
});

test('closing waits for the runs under way, and a later run closes behind itself', async () => {
  const own = echo();
  let finish: () => void;
  own.gate = new Promise((resolve) => {
    finish = resolve;
  });
  const work = [own.infer(), own.infer(), own.sessions.close()];
  await new Promise(setImmediate);
  expect(own.events).toEqual(['open']);
  finish();
  await Promise.all(work);
  await own.infer();
  expect(own.events).toEqual(['open', 'run 0', 'run 0', 'close', 'open', 'run 0', 'close']);
});

test('a session that failed to open is tried again', async () => {
  const own = echo();
  own.fails = true;
  await expect(own.infer()).rejects.toThrow('cannot open');
  own.fails = false;
  await own.infer();
  expect(own.events).toEqual(['open', 'run 0']);
});

test('a caller that gives no sessions gets an error, and never placeholders', () => {
  const [model, frame] = [remoteModel({ labelCol: 'y' }), fromRows(numberedRows(2))];
  const [plan, verdicts] = [model.plan(), new Verdicts(2)];
  expect(() => plan.score(plan.enrich(frame, verdicts, {}), verdicts)).toThrow(
    /Stage 1 \(RemoteModel\).*must be waited for/,
  );
  expect(() => evaluate(model, frame)).toThrow('must be waited for');
});

const modelOf = (...specs) =>
  Model.fromStages({
    stages: specs.map(({ type, ...params }) => ({ type, params, state: {} })),
    columns: ['x', 'y'].map((name) => ({ name, type: 'double' })),
  });

/** Sessions whose model server doubles the first column, and the rows that it was sent. */
function doubling() {
  const sent = [];
  const predict = async (frame: Frame) => toRows(frame).map((row) => [2 * Object.values(sent[sent.push(row) - 1])[0]]);
  return { sent, sessions: new Sessions({ get: async () => ({ open: () => ({ predict, close() {} }) }) }) };
}

test('one model can feed another, through stages, but not a window', async () => {
  const first = remoteStage({ predictionCol: 'first' });
  const plan = modelOf(
    first,
    { type: 'WithColumn', columns: { z: 'first + 1' } },
    remoteStage({ inputCols: ['z'] }),
  ).plan();
  const verdicts = new Verdicts(3);
  const enriched = await plan.enrich(fromRows(numberedRows(3)), verdicts, doubling());
  expect([...plan.score(enriched, verdicts).prediction.values]).toEqual([2, 6, 10]);

  const window = { type: 'WithColumn', columns: { z: 'avg(first) OVER (ROWS 3 PRECEDING)' } };
  expect(() => modelOf(first, window)).toThrow('a window cannot come after Stage 1 (RemoteModel)');
});

test('evaluation infers only the rows that it measures', async () => {
  const { sent, sessions } = doubling();
  const model = modelOf({ type: 'Filter', condition: 'x != 2', trainOnly: true }, remoteStage({ labelCol: 'y' }));
  const { evaluation } = await evaluateAsync(model, fromRows(numberedRows(5)), sessions, {
    rows: Int32Array.of(1, 2, 3),
  });
  expect(sent.map(({ x }) => x)).toEqual([1, 3]);
  expect(evaluation).toMatchObject({ rows: 2, metrics: { mae: 3.5 } });
});

import { describe, expect, it } from 'vitest';
import { problem, startApi } from '../../../support/api.ts';
import { line, payment, range, spending } from '../../../support/api-fixtures.ts';

const near = (value: number) => expect.closeTo(value, 4);

async function serve(model = spending()) {
  const api = await startApi();
  await api.publish('m', model);
  const send = (body: unknown) => api.call('POST', 'models/m/predict', body);
  const predict = async (body: unknown) =>
    (await send(body)).body.predictions.map(({ prediction, error, dropped }) => prediction ?? error?.code ?? dropped);
  return { api, send, predict };
}

describe('/predict, for a model with windows', () => {
  it('refuses records with no history, and takes the values of the features instead', async () => {
    const { api, send, predict } = await serve();
    const refused = await send({ records: [payment('a', 0, 10), 7] });
    expect(refused).toMatchObject(problem(422, 'NO_HISTORY', '"spent", "payments"'));
    expect(refused.body.detail).toMatch(/their values.*"history"/);
    const partly = await send({ records: [{ amount: 10, spent: 30 }] });
    expect(partly).toMatchObject(problem(422, 'NO_HISTORY', 'computes "payments" from'));

    const records = [
      { amount: 10, spent: 30, payments: 2 },
      { amount: 10, payments: 2 },
      { amount: 10, SPENT: null, payments: 2 },
      7,
    ];
    expect(await predict({ records })).toEqual([near(2035), 'NO_HISTORY', near(2005), 'MALFORMED_RECORD']);
    expect(await predict({ records: [] })).toEqual([]);

    const features = [
      { name: 'spent', type: 'double' },
      { name: 'payments', type: 'long' },
    ];
    const { history } = await api.get('models/m/versions/1');
    expect(history).toEqual({ features, inputs: [{ name: 'amount', type: 'double' }, ...features] });
  });

  it('takes a history in time order, and no record sees a later one', async () => {
    const { predict } = await serve();
    expect(await predict({ records: [payment('a', 0, 10)], history: [] })).toEqual([near(1015)]);
    const history = [
      ...[payment('a', 100, 1), payment('a', 500, 2), payment('a', 39, 4), payment('b', 90, 8)],
      ...[payment('a', 40, 16), payment('a', 50, -32)],
    ];
    const records = [payment('a', 110, 200), payment('a', 100, 100), payment('a', 105, 'x'), payment('a', 101, -1)];
    expect(await predict({ records, history })).toEqual([near(3401), near(3167), 'WRONG_TYPE', true]);
    // With a history the features are computed, whatever the record says of them.
    expect(await predict({ records: [{ ...payment('a', 0, 10), spent: 9 }], history: [] })).toEqual([near(1015)]);
  });

  it('tells keys apart that differ only beyond 2^53', async () => {
    const { predict } = await serve();
    const on = (card: string) => `{"card":${card},"at":"2024-01-01T00:00:00Z","amount":2}`;
    const [own, other] = [on('9007199254740993'), on('9007199254740992')];
    expect(await predict(`{"history":[${own},${other}],"records":[${own}]}`)).toEqual([near(2005)]);
  });

  it('names a bad record of the history', async () => {
    const { send } = await serve();
    for (const [bad, code, text] of [
      [payment('a', 1, 'x'), 'WRONG_TYPE', 'history[1]: "amount"'],
      [{ card: 'a', amount: 1 }, 'NULL_VALUE', 'history[1]: "at"'],
      [payment(undefined, 1, 1), 'MISSING_COLUMN', 'history[1]: "card"'],
      [null, 'MALFORMED_RECORD', 'history[1]'],
    ]) {
      const reply = await send({ records: [payment('a', 9, 1)], history: [payment(null, 0, 1), bad] });
      expect(reply).toMatchObject(problem(422, code, text));
    }
    for (const history of [null, {}]) expect(await send({ records: [], history })).toMatchObject({ status: 400 });
  });

  it('never shares a history between requests, small or large', async () => {
    const { send, predict } = await serve();
    const ask = (count: number) =>
      predict({ records: [payment('a', 30, 2)], history: range(count).map(() => payment('a', 0, 1)) });
    const given = () => predict({ records: [{ amount: 0, spent: 0, payments: 0 }] });
    const counts = [...range(12), 20_000, 0];
    expect(await Promise.all(counts.flatMap((count) => [ask(count), given()]))).toEqual(
      counts.flatMap((count) => [[expect.closeTo(1003 + 1001 * count, 1)], [near(0)]]),
    );
    const tooMany = await send({ records: [], history: range(100_001) });
    expect(tooMany).toMatchObject(problem(413, 'LIMIT_EXCEEDED', 'history'));
  });

  it('does not take an input for the feature that replaces it', async () => {
    const { api, send, predict } = await serve(spending(['amount', 'payments']));
    const records = [{ ...payment('a', 5, 10), payments: 2 }];
    expect(await send({ records })).toMatchObject(problem(422, 'NO_HISTORY', 'the name of an input'));
    expect(await predict({ records, history: [payment('a', 0, 20)] })).toEqual([near(2035)]);
    expect((await api.get('models/m/versions/1')).history.inputs).toBeUndefined();
  });

  it('is answered alike by a model with none', async () => {
    const { predict } = await serve(line(2));
    expect(await predict({ records: [{ x: 1 }], history: [{ x: 'unused' }] })).toEqual([near(3)]);
  });
});

describe('/v2, for a model with windows', () => {
  const tensorsOf = (records: object[]) =>
    Object.entries(records[0]).map(([name, first]) => ({
      name,
      shape: [records.length],
      datatype: typeof first === 'string' ? 'BYTES' : 'FP64',
      data: records.map((record) => record[name]),
    }));

  it('lists the features as inputs, and takes them or earlier rows', async () => {
    const { api } = await serve();
    const names = (tensors) => tensors.map(({ name }) => name);
    const { inputs, history } = await api.get('/v2/models/m');
    expect([names(inputs), history.features, names(history.inputs)]).toEqual([
      ['amount', 'spent', 'payments'],
      ['spent', 'payments'],
      ['card', 'at', 'amount'],
    ]);

    const infer = (records: object[], history_rows?: number) =>
      api.call('POST', '/v2/models/m/infer', { inputs: tensorsOf(records), parameters: { history_rows } });
    const predicted = (...values: number[]) => ({
      body: { outputs: [{ shape: [values.length], data: values.map(near) }] },
    });
    const refused = (status: number, text: string) => ({ status, body: { error: expect.stringContaining(text) } });
    const rows = [payment('a', 20, 20), payment('a', 90, 1), payment('a', 30, 10)];
    expect(await infer([{ payments: 2, amount: 10, spent: 30 }])).toMatchObject(predicted(2035));
    expect(await infer(rows, 2)).toMatchObject(predicted(2035));
    expect(await infer(rows.slice(2), 0)).toMatchObject(predicted(1015));
    expect(await infer(rows)).toMatchObject(refused(422, 'history_rows'));
    expect(await infer(rows, 4)).toMatchObject(refused(400, '3 rows'));
    expect(await infer(rows.with(1, payment('a', 1, 'x')), 2)).toMatchObject(refused(422, 'history[1]'));
    expect(await infer(rows.with(2, payment('a', 1, 'x')), 2)).toMatchObject(refused(422, 'Row 2'));

    // Three values could as well be a card, a time and an amount.
    const matrix = { name: 'all', shape: [1, 3], datatype: 'FP64', data: [10, 30, 2] };
    expect(await api.call('POST', '/v2/models/m/infer', { inputs: [matrix] })).toMatchObject(refused(422, '"spent"'));
  });
});

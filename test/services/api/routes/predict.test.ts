import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { recordSpans } from '../../../../services/api/scoring/record-spans.ts';
import { PATIENT, problem, startApi } from '../../../support/api.ts';
import { line, range, threshold, train } from '../../../support/api-fixtures.ts';
import { SEEDED } from '../../../support/index.ts';

describe('/predict', () => {
  it('answers each record in its place, and a bad one fails alone', async () => {
    const api = await startApi();
    await api.publish('m', threshold(5));
    const records = [{ x: 9 }, { x: 'abc' }, { other: 1 }, 7, { X: '1.5' }];
    const common = { model: 'm', version: 1 };
    expect((await api.call('POST', 'models/m/predict', { records })).body.predictions).toEqual([
      { id: 'request:0', ...common, prediction: 0, predictedLabel: 'high', probability: [1, 0] },
      { id: 'request:1', error: { code: 'WRONG_TYPE', message: expect.stringContaining('abc') } },
      { id: 'request:2', error: expect.objectContaining({ code: 'NO_INPUTS' }) },
      { id: 'request:3', error: expect.objectContaining({ code: 'MALFORMED_RECORD' }) },
      { id: 'request:4', ...common, prediction: 1, predictedLabel: 'low', probability: [0, 1] },
    ]);
  });

  it('scores with the version or alias that is asked for, and refuses what is not a request', async () => {
    const api = await startApi();
    await api.publish('m', line(2), line(3), line(4));
    await api.registry.promote('m', 'trial', 2);
    const send = (body: unknown) => api.call('POST', 'models/m/predict', body);
    const records = [{ x: 1 }];
    for (const [choice, version] of [
      [{ alias: 'trial' }, 2],
      [{ version: 2 }, 2],
      [{ version: 'latest' }, 3],
    ])
      expect((await send({ records, ...choice })).body.predictions).toMatchObject([{ version }]);
    expect((await send({ records: [] })).body).toEqual({ predictions: [] });
    expect(await send({ records, alias: 'trial', version: 1 })).toMatchObject(problem(400, 'BAD_REQUEST', 'not both'));
    expect(await send({ records, alias: 'nope' })).toMatchObject(problem(404, 'MODEL_NOT_FOUND'));
    for (const body of [undefined, '{"records":[', { x: 1 }])
      expect(await send(body)).toMatchObject(problem(400, 'BAD_REQUEST'));
  });

  it('keeps the answers of overlapping requests apart', async () => {
    const api = await startApi();
    await api.publish('m', line(2));
    const ask = async (x: number) => {
      const data = [x % 5 === 4 ? 'bad' : 0, x];
      const [rest, v2] = await Promise.all([
        api.call('POST', 'models/m/predict', { records: data.map((value) => ({ x: value })) }),
        api.call('POST', '/v2/models/m/infer', { inputs: [{ name: 'x', shape: [2], datatype: 'FP64', data }] }),
      ]);
      const [one, y] = [expect.closeTo(1, 6), expect.closeTo(2 * x + 1, 6)];
      expect(rest.body.predictions).toMatchObject([
        x % 5 === 4 ? { error: { code: 'WRONG_TYPE' } } : { prediction: one },
        { id: 'request:1', prediction: y },
      ]);
      expect(v2.body).toMatchObject(
        x % 5 === 4 ? { error: expect.stringContaining('Row 0') } : { outputs: [{ shape: [2], data: [one, y] }] },
      );
    };
    // The second round finds its connections open, so its requests arrive together.
    for (const _ of [1, 2]) await Promise.all(range(20).map(ask));
  });

  it('follows a promotion made elsewhere, but serves on when the new version will not load', async () => {
    const api = await startApi();
    await api.publish('m', line(2), line(3));
    const served = async () => (await api.call('POST', 'models/m/predict', { records: [{ x: 1 }] })).body.predictions;
    await served();
    await api.registry.promote('m', 'champion', 2);
    await expect.poll(served, PATIENT).toMatchObject([{ version: 2 }]);
    await api.registry.publish('m', { artifact: Buffer.from('junk'), summary: {} }, { alias: 'champion' });
    const complaint = async () => {
      expect(await served()).toMatchObject([{ version: 2 }]);
      return api.log.join('\n');
    };
    await expect.poll(complaint, PATIENT).toContain('the previous one serves on');
  });

  it("finds each record's bytes in any JSON body", () => {
    const bodies = fc.tuple(fc.array(fc.jsonValue()), fc.jsonValue(), fc.boolean(), fc.constantFrom(0, 2));
    fc.assert(
      fc.property(bodies, ([records, other, first, indent]) => {
        const text = JSON.stringify(first ? { records, other } : { other, records }, null, indent);
        const { bytes, starts, ends } = recordSpans(Buffer.from(text), records.length);
        const found = records.map((_, row) => JSON.parse(bytes.toString('utf8', starts[row], ends[row])));
        expect(found).toEqual(JSON.parse(text).records);
      }),
      SEEDED,
    );
  });
});

describe('the Open Inference Protocol', () => {
  const tensor = (name: string, data: unknown[], shape = [data.length]) => ({ name, shape, datatype: 'FP64', data });

  it('describes the server and its models', async () => {
    const api = await startApi();
    await api.publish('m', threshold(5), threshold(9));
    expect(await api.get('/v2/')).toMatchObject({ name: 'scoreline' });
    expect(await api.get('/v2/health/ready')).toEqual({ live: true, ready: true });
    expect(await api.get('/v2/models/m/versions/2/ready')).toEqual({ name: 'm', ready: true });
    expect(await api.get('/v2/models/m')).toMatchObject({
      versions: ['1', '2'],
      inputs: [{ name: 'x', datatype: 'FP64', shape: [-1] }],
      outputs: [
        { name: 'prediction', datatype: 'FP64', shape: [-1] },
        { name: 'predictedLabel', datatype: 'BYTES', shape: [-1] },
        { name: 'probability', datatype: 'FP64', shape: [-1, 2] },
      ],
    });
    expect(await api.call('GET', '/v2/models/n/ready')).toMatchObject({
      status: 404,
      body: { error: expect.stringContaining('MODEL_NOT_FOUND') },
    });
  });

  it('takes a tensor for each column, or one matrix, flat or nested', async () => {
    const api = await startApi();
    await api.publish('m', line(2, ['x', 'z']));
    const rows = [range(2), [10, 5]];
    for (const inputs of [
      [tensor('z', [1, 5]), tensor('x', [0, 10])],
      [tensor('all', rows, [2, 2])],
      [tensor('all', rows.flat(), [2, 2])],
    ]) {
      expect((await api.call('POST', '/v2/models/m/infer', { id: 'r1', inputs })).body).toEqual({
        model_name: 'm',
        model_version: '1',
        id: 'r1',
        outputs: [{ ...tensor('prediction', [expect.closeTo(1, 6), expect.closeTo(21, 6)]) }],
      });
    }
  });

  it('gives the columns of a pipeline with no predictor, and keeps every digit of a long', async () => {
    const api = await startApi();
    await api.publish('m', train([{ type: 'WithColumn', columns: { next: 'n + 1' } }], [{ n: 2n ** 60n }]));
    const post = async (path: string, body: string) => (await fetch(api.url + path, { method: 'POST', body })).text();
    const inputs = [{ name: 'n', shape: [1], datatype: 'INT64', data: ['9007199254740994'] }];
    expect(await post('/v2/models/m/infer', JSON.stringify({ inputs }))).toContain('"data":[9007199254740995]');
    expect(await post('/api/v1/models/m/predict', '{"records":[{"n":9007199254740993}]}')).toContain(
      '"values":{"next":9007199254740994}',
    );
  });

  it('says what is wrong with a request', async () => {
    const api = await startApi();
    await api.publish('m', line(2, ['x', 'z']));
    const [x, z] = [tensor('x', [1, 2]), tensor('z', [1, 2])];
    for (const [request, status, text] of [
      [{ inputs: [x] }, 422, 'needs an input named "z"'],
      [{ inputs: [x, tensor('z', [1])] }, 400, '"z" has 1 row'],
      [{ inputs: [x, tensor('z', [1], [2])] }, 400, 'its shape is [2]'],
      [{ inputs: [x, tensor('z', [1, 'abc'])] }, 422, 'Row 1'],
      [{ inputs: [x, x] }, 400, 'given twice'],
      [{ inputs: [{ ...x, datatype: 'FP8' }] }, 400, 'datatype'],
      [{ inputs: [tensor('x', [], [10_001])] }, 413, '10,000 records'],
      [{ inputs: [x, z], outputs: [{ name: 'predicton' }] }, 400, 'Did you mean "prediction"?'],
    ] as const) {
      const reply = await api.call('POST', '/v2/models/m/infer', request);
      expect(reply).toMatchObject({ status, body: { error: expect.stringContaining(text) } });
    }
  });
});

import { expect, test } from 'vitest';
import { publishModel } from '../../../libs/models/index.ts';
import { mockServer, outcomesOf, refusingNegatives, remoteModel } from '../../libs/runtimes/remote/support.ts';
import { jsonLines, scoreline, scratch } from '../../support/index.ts';
import { drop, registryIn } from '../../support/streams.ts';

test('score and evaluate wait for a remote model, and end with an error when its server is away', async () => {
  const [server, cwd] = [await mockServer(), scratch()];
  server.intercept = refusingNegatives(422);
  await publishModel(await registryIn(cwd), 'm', remoteModel({ labelCol: 'truth' }, [], { x: 0.5, y: 0.5, truth: 1 }));
  drop(cwd, 'rows.csv', 'x,y,truth\n1,2,3\n-1,2,0\n3,4,9\n');
  const run = (...args: string[]) => scoreline([...args, 'm', 'rows.csv'], { cwd, env: server.env });

  expect(outcomesOf(jsonLines((await run('score')).stdout))).toEqual([3, 'RECORD_REFUSED', 7]);
  expect(JSON.parse((await run('evaluate', '--json')).stdout)).toMatchObject({ rows: 2, metrics: { mae: 1 } });
  await server.stop();
  expect(await run('score')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(
      /cannot be reached \(ECONNREFUSED\).*SCORELINE_CONNECTION_MODELS \[MODEL_SERVER_UNAVAILABLE\]/,
    ),
  });
});

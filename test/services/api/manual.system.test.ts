// @module-tag needs-curl
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../../../deploy/local/index.ts';
import { ROOT, scratch } from '../../support/index.ts';
import { startService } from '../../support/services.ts';

it('runs the curl commands of docs/api.md against `dev`', async () => {
  const dev = await startService(['dev'], { cwd: scratch() });
  const replies = [];
  for (const [, written] of readFileSync(join(ROOT, 'docs/api.md'), 'utf8').matchAll(/^\$ curl (.*)/gm)) {
    const command = `curl --silent --noproxy '*' ${written.replace('http://127.0.0.1:8080', dev.url)}`;
    const env = { ...process.env, API: `${dev.url}/api/v1` };
    const reply = JSON.parse(await run('sh', ['-c', command], { cwd: ROOT, env }));
    expect(reply.detail ?? reply.error, command).toBeUndefined();
    if (reply.state === 'queued') await dev.until(`jobs/${reply.id}`, { state: 'succeeded' });
    replies.push(reply);
  }
  expect(replies).toContainEqual({ predictions: [expect.objectContaining({ predictedLabel: 'Gentoo' })] });
  await dev.until('streams/birds', { version: 1, records: { out: 344 } });
});

import { onTestFinished, vi } from 'vitest';
import { webhookSink } from '../../../../libs/connectors/webhook/sink.ts';
import { sinkContract } from '../contract.ts';
import { receiver } from './receiver.ts';

sinkContract(webhookSink, async () => {
  const { url, requests } = await receiver();
  vi.stubEnv('SCORELINE_CONNECTION_PAGER', url);
  onTestFinished(() => void vi.unstubAllEnvs());
  return {
    spec: { type: 'webhook', connection: 'pager', concurrency: 1 },
    read: () => requests.map(({ record }) => record),
  };
});

import { socketSource } from '../../../../libs/connectors/socket/source.ts';
import { lineServer } from '../../../support/streams.ts';
import { sourceContract } from '../contract.ts';

sourceContract(socketSource, async () => {
  const waiting = [];
  const address = await lineServer((socket) => socket.end(waiting.splice(0).join('\n')));
  return { spec: { ...address, format: 'json' }, write: (lines) => waiting.push(...lines) };
});

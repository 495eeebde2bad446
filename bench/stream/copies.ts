import { join } from 'node:path';
import type { Contender } from './contender.ts';
import { DEEP_QUEUE } from './topics.ts';

export const KAFKAJS_COPY: Contender = {
  settings: 'transactions, 500 records a send',
  command: ({ brokers, input, output }) => ({
    argv: [
      process.execPath,
      '--import',
      import.meta.resolve('tsx'),
      join(import.meta.dirname, 'peers/kafkajs-copy.ts'),
      brokers,
      input,
      output,
    ],
  }),
};

const READ = `kcat -C -q -e -K: ${DEEP_QUEUE.join(' ')} -b "$1" -t "$2"`;
const WRITE = 'kcat -P -K: -X linger.ms=20 -X queue.buffering.max.messages=1000000 -b "$1" -t "$3"';

export const KCAT_COPY: Contender = {
  settings: 'one kcat piped into another, no transactions',
  command: ({ brokers, input, output }) => ({
    argv: ['sh', '-c', `${READ} | ${WRITE} && sleep 60`, 'sh', brokers, input, output],
  }),
};

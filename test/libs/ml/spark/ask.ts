import { join } from 'node:path';
import { PEERS, runPython } from '../../../support/python.ts';

/** Spark 4 answers, unless SPARK=3 asks for Spark 3.5. */
export async function askSpark(questions) {
  const peer = process.env.SPARK === '3' ? PEERS.spark3 : PEERS.spark4;
  const input = JSON.stringify(questions);
  return JSON.parse(await runPython(peer, join(import.meta.dirname, 'answer.py'), { input }));
}

import { HOST, redisBinary, run } from '../../deploy/local/index.ts';

/** Runs redis-cli, as a witness that is not our code. */
export async function redisCli(port: number, ...args: string[]): Promise<string> {
  const output = await run(await redisBinary('redis-cli'), ['-h', HOST, '-p', String(port), ...args]);
  return output.trim();
}

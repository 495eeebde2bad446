/* `npm run test:releases [-- 2.8 3.9]`: the tests that need a broker, on each release of Kafka in turn. */
import { spawnSync } from 'node:child_process';
import { RELEASES, releaseNamed } from '../../deploy/local/index.ts';

const SUITES = [
  ['--project', 'servers'],
  ['--project', 'system', 'test/libs/kafka/client/acls.system.test.ts'],
  ['--project', 'system', 'test/faults/exactly-once.system.test.ts', '--testNamePattern', 'a cut of the faults'],
];

const named = process.argv.slice(2).map(releaseNamed);
const failed = (named.length > 0 ? named : RELEASES).filter((release) => {
  console.log(`\nKafka ${release}`);
  const env = { ...process.env, SCORELINE_TEST_KAFKA: release, SCORELINE_TEST_BROKERS: '' };
  const statuses = SUITES.map(
    (suite) => spawnSync('npx', ['vitest', 'run', ...suite], { env, stdio: 'inherit' }).status,
  );
  return statuses.some((status) => status !== 0);
});
console.log(failed.length > 0 ? `Failed on Kafka ${failed.join(', ')}` : 'Passed on every release');
process.exitCode = failed.length > 0 ? 1 : 0;

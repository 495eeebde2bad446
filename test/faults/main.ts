import { Command, Option } from 'commander';
import { RELEASES, releaseNamed } from '../../deploy/local/index.ts';
import { formatTable, messageOf, Random } from '../../libs/core/index.ts';
import { deal, FAULTS, type FaultName } from './faults.ts';
import { playRound, type Round } from './round.ts';
import { type Servers, startServers } from './servers.ts';
import { playStateRound, STATE_ROUNDS } from './state/index.ts';
import { playStoresRound } from './stores/index.ts';
import { MODES, playWindowedRound } from './windows/index.ts';

const flags = new Command('npm run test:faults --')
  .description('Injects faults into scorers on three brokers, and audits every record with kcat.')
  .option('--seed <n>', 'decides the faults and the records; each round takes the next', Number, 1)
  .option(
    '--faults <n>',
    'faults in all; at least once gets a twentieth as many more, and windows and stores a fifth each',
    Number,
    500,
  )
  .option('--kafka <releases>', 'the releases to spread them over', RELEASES.slice(1).join(','))
  .option('--parallel', 'run the releases at the same time, with fewer and larger batches')
  .option('--windows', 'play only the windowed rounds: the faults go to the two modes, and a tenth more to files')
  .option('--stores', 'play only the round into two topics, PostgreSQL, MariaDB and Redis, with all the faults')
  .option('--round <name>', 'play only this round, with the seed that it has among the others')
  .option('--only <text>', 'deal only the Kafka faults whose names hold this')
  .option('--records <n>', 'the least number of records with exactly once on', Number, 0)
  .option('--rate <n>', 'records a second', Number, 300)
  .addOption(
    new Option('--switch-off <safeguard>', 'to see the audit fail').choices([
      'fencing',
      'abort-filter',
      'transaction',
      'replay',
      'stores',
    ]),
  )
  .parse()
  .opts();

// Exiting ends the scorers and the servers.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
process.setMaxListeners(0);

const { rate, switchOff, only } = flags;
if (switchOff === 'replay' && !flags.windows) throw new Error('Only windows need a replay, so add --windows');
if (switchOff === 'stores' && !flags.stores) throw new Error('Only one round has stores, so add --stores');
const releases: string[] = flags.kafka.split(',').map(releaseNamed);
const share = Math.ceil(flags.faults / releases.length);
/** The file sink, running totals and learners get a fifth of the faults between them. */
const stateFaults = only || switchOff ? 0 : Math.floor(share / 5 / STATE_ROUNDS.length);
const kafkaFaults = share - stateFaults * STATE_ROUNDS.length;
const windowedFaults = flags.windows ? share : only || switchOff ? 0 : Math.floor(share / 5);
/** Apart from the others' seeds, so that a round is the same with --windows as without. */
const WINDOWED_SEEDS = 1000;
const STORES_SEEDS = 2000;
const storesFaults = flags.stores ? share : flags.windows || only || switchOff ? 0 : Math.floor(share / 5);
const ROUNDS_PER_RELEASE = 3 + STATE_ROUNDS.length;

const pauses = new Map<string, number[]>(Object.keys(FAULTS).map((name) => [name, []]));
const results = [];

function kafkaRounds(seed: number): Omit<Round, 'seed' | 'rate'>[] {
  const random = new Random(seed);
  const hand = deal(kafkaFaults, random, only);
  const addsPartition = (name: FaultName) => name === 'partition added';
  const others = hand.filter((name) => !addsPartition(name));
  const first = others.splice(0, hand.length >> 1);
  // Keys can keep their output partition through a change of the input's count only with `partitionBy: key`.
  const second = [...others, ...hand.filter(addsPartition)];
  const records = flags.records / releases.length / 2;
  return [
    { name: 'same-partition', faults: first, records },
    { name: 'by-key', faults: Array.from(random.permutation(second.length), (at) => second[at]), records, byKey: true },
    {
      name: 'at-least-once',
      faults: deal(Math.floor(share / 20), random, only),
      guarantee: 'at-least-once',
      byKey: true,
    },
  ];
}

/** Plays one round and records how it went. A round that breaks down fails, and the others go on. */
async function judge(release: string, name: string, seed: number, play: (onFault) => Promise<object>) {
  if (flags.round && flags.round !== name) return;
  let faults = 0;
  const onFault = (fault: string, pauseMs?: number, detail?: string) => {
    if (name === 'same-partition' || name === 'by-key') pauses.get(fault)?.push(pauseMs / 1000);
    const paused = typeof pauseMs === 'number' ? `, paused ${Math.round(pauseMs)} ms` : '';
    console.error(`${release} ${name} ${++faults}: ${fault}${detail ? ` (${detail})` : ''}${paused}`);
  };
  const audit = await play(onFault).catch((error) => console.error(`${release} ${name}: ${messageOf(error)}`));
  const { inputs, lost, repeated, reordered, wrong, invented } = (audit ?? {}) as Record<string, number>;
  const passed = lost + reordered + wrong + invented + (name === 'at-least-once' ? 0 : repeated) === 0;
  const counts = { inputs, lost, repeated, reordered, wrong, invented };
  results.push({ kafka: release, round: name, seed, faults, ...counts, verdict: passed ? 'passed' : 'FAILED' });
  console.error(JSON.stringify({ ...results.at(-1), ...audit }));
}

async function playRelease(release: string, index: number) {
  let seed = flags.seed + index * ROUNDS_PER_RELEASE;
  const servers: Servers = await startServers(release);
  const where = { brokers: servers.kafka.brokers, registry: servers.redis.url, folder: servers.folder };
  try {
    if (storesFaults > 0) {
      const options = { name: 'stores', seed: STORES_SEEDS + seed, faults: storesFaults, rate, only, switchOff };
      await judge(release, 'stores', options.seed, (onFault) => playStoresRound(servers, { ...options, onFault }));
    }
    if (flags.stores) return;
    for (const round of flags.windows ? [] : kafkaRounds(seed)) {
      const options = { ...round, seed: seed++, rate, tickMs: flags.parallel ? 500 : undefined, switchOff };
      if (round.faults.length > 0)
        await judge(release, round.name, options.seed, (onFault) => playRound(servers, { ...options, onFault }));
    }
    for (const kind of stateFaults > 0 && !flags.windows ? STATE_ROUNDS : []) {
      const options = { ...where, name: kind, seed: seed++, faults: stateFaults };
      await judge(release, kind, options.seed, (onFault) => playStateRound(kind, { ...options, onFault }));
    }
    seed = WINDOWED_SEEDS + flags.seed + index * ROUNDS_PER_RELEASE;
    for (const mode of windowedFaults > 0 ? MODES : []) {
      const options = { name: mode, seed: seed++, faults: Math.ceil(windowedFaults / MODES.length), only, switchOff };
      await judge(release, mode, options.seed, (onFault) => playWindowedRound(servers, mode, { ...options, onFault }));
    }
    if (windowedFaults > 0 && !only) {
      const name = 'windowed-files';
      const options = { ...where, name, seed, faults: Math.ceil(windowedFaults / 10), switchOff };
      await judge(release, name, seed, (onFault) => playStateRound(name, { ...options, onFault }));
    }
  } finally {
    await servers.stop();
  }
}

if (flags.parallel) await Promise.all(releases.map(playRelease));
else for (const [index, release] of releases.entries()) await playRelease(release, index);

if (results.length === 0) throw new Error('No round was played');
const pauseRows = [...pauses]
  .filter(([, seconds]) => seconds.length > 0)
  .map(([name, seconds]) => {
    seconds.sort((a, b) => a - b);
    return [name, seconds.length, seconds[seconds.length >> 1].toFixed(1), seconds.at(-1).toFixed(1)];
  });
if (pauseRows.length > 0) console.log(formatTable(['fault', 'times', 'median pause, s', 'longest, s'], pauseRows));
console.log(formatTable(Object.keys(results[0]), results.map(Object.values)));
process.exitCode = results.every(({ verdict }) => verdict === 'passed') ? 0 : 1;

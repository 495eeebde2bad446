import { Command, Option } from 'commander';
import { formatTable, Random } from '../../libs/core/index.ts';
import { deal, FAULTS } from './faults.ts';
import { playRound, type Round } from './round.ts';
import { startServers } from './world.ts';

const flags = new Command('npm run test:faults --')
  .description('Injects faults into three scorers on three brokers, and audits every record with kcat.')
  .option('--seed <n>', 'decides the faults and the records', Number, 1)
  .option('--faults <n>', 'faults with exactly once on; at least once gets a fifth as many more', Number, 200)
  .option('--records <n>', 'the least number of records with exactly once on', Number, 5_000_000)
  .option('--rate <n>', 'records a second', Number, 5000)
  .addOption(
    new Option('--switch-off <safeguard>', 'to see the audit fail').choices(['fencing', 'abort-filter', 'transaction']),
  )
  .parse()
  .opts();

// Exiting ends the scorers and the servers.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const { seed, rate, switchOff } = flags;
const random = new Random(seed);
const hand = deal(flags.faults, random);
const addsPartition = (name: string) => name === 'partition added';
const others = hand.filter((name) => !addsPartition(name));
const first = others.splice(0, hand.length >> 1);
// Keys can keep their output partition through a change of the input's count only with `partitionBy: key`.
const second = [...others, ...hand.filter(addsPartition)];
const records = flags.records / 2;
const rounds: Omit<Round, 'seed' | 'rate'>[] = [
  { name: 'same-partition', faults: first, records },
  { name: 'by-key', faults: Array.from(random.permutation(second.length), (at) => second[at]), records, byKey: true },
  {
    name: 'at-least-once',
    faults: [...Object.keys(FAULTS), ...deal(flags.faults, random)].slice(0, flags.faults / 5) as Round['faults'],
    guarantee: 'at-least-once',
    byKey: true,
  },
];

const pauses = new Map<string, number[]>(Object.keys(FAULTS).map((name) => [name, []]));
const results = [];
const servers = await startServers();
try {
  for (const [index, round] of rounds.entries()) {
    let done = 0;
    const onFault = (name: string, pauseMs: number) => {
      if (!round.guarantee) pauses.get(name).push(pauseMs / 1000);
      console.error(`${round.name} ${++done}/${round.faults.length}: ${name}, paused ${Math.round(pauseMs)} ms`);
    };
    const audit = await playRound(servers, { ...round, seed: seed + 10 * index, rate, switchOff, onFault });
    console.error(`${round.name}: ${JSON.stringify(audit)}`);
    const { lost, repeated, reordered, wrong, invented } = audit;
    const passed = lost + reordered + wrong + invented + (round.guarantee ? 0 : repeated) === 0;
    results.push({ round: round.name, faults: done, ...audit, verdict: passed ? 'passed' : 'FAILED' });
  }
} finally {
  await servers.stop();
}

const pauseRows = [...pauses]
  .filter(([, seconds]) => seconds.length > 0)
  .map(([name, seconds]) => {
    seconds.sort((a, b) => a - b);
    return [name, seconds.length, seconds[seconds.length >> 1].toFixed(1), seconds.at(-1).toFixed(1)];
  });
console.log(formatTable(['fault', 'times', 'median pause, s', 'longest, s'], pauseRows));
console.log(formatTable(Object.keys(results[0]), results.map(Object.values)));
process.exitCode = results.every(({ verdict }) => verdict === 'passed') ? 0 : 1;

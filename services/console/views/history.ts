import type { StreamView } from '../../api/stream-view.ts';
import { bytes, count, number, percent, span } from '../format.ts';
import { badge, type Child, card, row, soft, type Tone, table } from '../parts.ts';

type Held = NonNullable<StreamView['history']>['versions'][number];

const TONES: Readonly<Record<Held['state'], Tone>> = {
  ready: 'good',
  restoring: 'warn',
  warming: 'warn',
  standby: 'plain',
};
/** As in the alert ScorelineHistoryNearLimit. */
const NEARLY_FULL = 0.8;

function stateOf({ state, replayed, toReplay, standbys }: Held): Child {
  const progress = `${count(replayed)}${toReplay === undefined ? '' : ` of about ${count(toReplay)}`} records`;
  return row(
    badge(state, TONES[state]),
    replayed !== undefined && soft(progress),
    state !== 'standby' && standbys > 0 && soft(`${count(standbys)} on standby`),
  );
}

function coverageOf({ coverage }: Held): Child {
  if (!coverage) return soft('no RANGE frame');
  const { held, needed, isTime } = coverage;
  const format = isTime ? span : number;
  return held >= needed ? `all ${format(needed)}` : badge(`${format(held)} of ${format(needed)}`, 'warn');
}

export function historyCard({ history }: StreamView): Child {
  if (!history) return undefined;
  const { versions, late, incomplete, restores, snapshots, snapshotFailures } = history;
  const rows = table(versions, [
    {
      title: 'Version',
      cell: ({ name, version, role }) => [`${name}/${version}`, role !== 'primary' && soft(` ${role}`)],
    },
    { title: 'State', cell: stateOf },
    { title: 'Covers', cell: (held) => held.state === 'ready' && coverageOf(held) },
    { title: 'Keys', numeric: true, cell: ({ keys }) => count(keys) },
    { title: 'Events', numeric: true, cell: ({ events }) => count(events) },
    { title: 'Memory', numeric: true, cell: (held) => bytes(held.bytes) },
    {
      title: 'Of its limit',
      numeric: true,
      cell: ({ fullness }) => (fullness > NEARLY_FULL ? badge(percent(fullness), 'bad') : percent(fullness)),
    },
  ]);
  const counts = [
    `Late records: ${count(late)}, of which ${count(incomplete)} lacked part of a frame`,
    `Restores: ${count(restores)}`,
    `Snapshots: ${count(snapshots)} saved, ${count(snapshotFailures)} failed`,
  ];
  const mode = versions[0].mode === 'shared' ? 'kept by partition' : 'kept by one scorer';
  return card('History', mode, rows, soft(counts.join(' · ')));
}

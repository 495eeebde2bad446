import type { StreamView } from '../../api/stream-view.ts';
import { legendKey, shareBar, sparkline } from '../charts.ts';
import { get, path, send } from '../client.ts';
import { clock, count, duration, number, percent, score } from '../format.ts';
import type { Page } from '../page.ts';
import {
  action,
  badge,
  type Child,
  card,
  empty,
  grid,
  heading,
  link,
  row,
  soft,
  stack,
  stat,
  table,
} from '../parts.ts';
import { h } from '../preact.ts';
import { historyCard } from './history.ts';
import { recentResults } from './results.ts';
import { specForm, stateBadge } from './streams.ts';

const HISTORY = 60;
/** The rate is shown as the mean of this many polls, since a slow stream commits in bursts. */
const SMOOTHING = 6;
const ROWS_SHOWN = 8;

const titleOf = ({ name, version }: { name: string; version: number }): string => `${name}/${version}`;

function versionMix({ models, shadow }: StreamView): Child {
  const live = models.filter(({ role }) => role !== 'shadow');
  const total = live.reduce((sum, { records }) => sum + records, 0) || 1;
  return card(
    'Versions',
    'records scored by each',
    shareBar(live.map(({ records }) => records / total)),
    table(models, [
      {
        title: 'Version',
        cell: (model) => legendKey(link(titleOf(model), 'models', model.name, model.version), models.indexOf(model)),
      },
      { title: 'Role', cell: ({ role }) => role },
      { title: 'Records', numeric: true, cell: ({ records }) => count(records) },
    ]),
    shadow &&
      soft(
        `The shadow disagrees on ${percent(shadow.disagreed / shadow.compared)} of ${count(shadow.compared)} records, and missed ${count(shadow.failed)}.`,
      ),
  );
}

function liveAccuracy({ accuracy }: StreamView): Child {
  if (!accuracy) return undefined;
  const { labels, versions } = accuracy;
  const metrics = (
    [
      ['accuracy', 'Accuracy'],
      ['logLoss', 'Log loss'],
      ['rmse', 'RMSE'],
    ] as const
  ).filter(([metric]) => versions.some((version) => metric in version));
  return card(
    'Live accuracy',
    `last hour · ${count(labels.unmatched)} of ${count(labels.seen)} labels unmatched`,
    table(
      versions.toSorted((a, b) => a.version - b.version),
      [
        {
          title: 'Version',
          cell: (version) => [titleOf(version), version.role !== 'primary' && soft(` ${version.role}`)],
        },
        { title: 'Labelled', numeric: true, cell: ({ rows }) => count(rows) },
        ...metrics.map(([metric, title]) => ({
          title,
          numeric: true,
          cell: (version: (typeof versions)[number]) => score(version[metric]),
        })),
      ],
    ),
  );
}

function inputsCard({ inputs }: StreamView): Child {
  if (inputs.length === 0) return undefined;
  const columns = (['absent', 'null', 'unseen'] as const).map((kind) => ({
    title: { absent: 'Absent', null: 'Null', unseen: 'Unseen' }[kind],
    numeric: true,
    cell: ({ records }: (typeof inputs)[number]) => count(records[kind]),
  }));
  return card(
    'Inputs',
    'records with no value, or an unseen category',
    table(inputs.slice(0, ROWS_SHOWN), [
      { title: 'Input', cell: ({ input, problem }) => [input, problem && [' ', badge(problem, 'warn')]] },
      { title: 'Version', cell: (own) => [titleOf(own), own.role !== 'primary' && soft(` ${own.role}`)] },
      ...columns,
    ]),
  );
}

function driftCards({ drift }: StreamView): Child {
  return drift.map((report) =>
    card(
      `Drift of ${titleOf(report)}`,
      [
        `${count(report.samples)} samples `,
        badge(report.state, ({ collecting: 'plain', steady: 'good', drifted: 'bad' } as const)[report.state]),
      ],
      report.state === 'collecting'
        ? empty('It takes 500 samples to judge.')
        : table(report.features.slice(0, ROWS_SHOWN), [
            { title: 'Feature', cell: ({ name, drifted }) => [name, drifted && [' ', badge('drifted', 'bad')]] },
            { title: 'Stability index', numeric: true, cell: ({ psi }) => score(psi) },
            { title: 'Missing', numeric: true, cell: ({ nullRate }) => percent(nullRate) },
            { title: 'Unseen', numeric: true, cell: ({ unseenRate }) => percent(unseenRate) },
          ]),
    ),
  );
}

function deadLetters({ deadLetters: letters }: StreamView): Child {
  const rows = table(letters.slice(0, ROWS_SHOWN), [
    { title: 'Time', cell: ({ at }) => clock(at) },
    { title: 'Record', cell: ({ id }) => h('code', {}, id) },
    { title: 'Code', cell: ({ code }) => badge(code, 'bad') },
    { title: 'Reason', cell: ({ message }) => message },
  ]);
  return card('Dead letters', 'newest first', letters.length > 0 ? rows : empty('None.'));
}

type Connector = { readonly type: string; readonly topic?: string; readonly topics?: string[]; readonly path?: string };

/** Such as "orders → fraud@champion → scores". */
function routeOf(spec: unknown): string {
  const {
    source,
    model,
    sink,
    sinks = [sink],
  } = spec as { source?: Connector; model?: string; sink?: Connector; sinks?: (Connector | undefined)[] };
  const nameOf = (connector?: Connector): string | undefined =>
    connector?.topic ?? connector?.topics?.join(', ') ?? connector?.path ?? connector?.type;
  return [nameOf(source), model, sinks.map(nameOf).join(', ')].filter(Boolean).join(' → ');
}

function header(stream: StreamView): Child {
  const { name, stored, paused, replicas } = stream;
  const [verb, label] = paused ? ['resume', 'Resume'] : ['pause', 'Pause'];
  const toggle = action(label, () => send('POST', path`/streams/${name}/${verb}`).then(() => undefined));
  const where =
    replicas === 0 ? 'no scorer is running it' : `on ${count(replicas)} ${replicas === 1 ? 'scorer' : 'scorers'}`;
  return heading(
    row(h('h1', {}, name), stateBadge(stream)),
    [`${routeOf(stream.spec)} · `, where, !stored && ', from a file'],
    stored && toggle,
  );
}

export function streamView(page: Page, name: string): Promise<void> {
  const history: StreamView[] = [];
  let editor: Child;

  return page.poll(1000, async () => {
    const stream = await get<StreamView>(path`/streams/${name}`);
    if (history.length === 0 && stream.stored) editor = specForm(name, stream.spec);
    if (history.push(stream) > HISTORY) history.shift();
    const rates = history.map((_, at) => {
      const last = history.slice(Math.max(0, at + 1 - SMOOTHING), at + 1);
      return last.reduce((sum, { rate }) => sum + rate, 0) / last.length;
    });
    const latencies = history.flatMap(({ latencyMs }) => latencyMs ?? []);
    const { records, error, warnings, lag } = stream;
    const content = stack(
      header(stream),
      h('p', { class: 'error', role: 'alert' }, error && `${error.message} [${error.code}]`),
      warnings.map((warning) => h('p', { class: 'warning', role: 'status' }, warning)),
      h(
        'div',
        { class: 'stats' },
        stat(
          'Records a second',
          number(Number(rates.at(-1)?.toPrecision(3))),
          `${count(records.in)} read`,
          sparkline(rates, HISTORY),
        ),
        stat('Latency', duration(latencies.at(-1)), 'mean, record to commit', sparkline(latencies, HISTORY)),
        stat(
          'Lag',
          count(lag),
          'records waiting',
          sparkline(
            history.map((past) => past.lag),
            HISTORY,
          ),
        ),
        stat('Dead letters', count(records.dead), `${count(records.dropped)} dropped by the spec`),
      ),
      grid(stream.models.length > 0 && versionMix(stream), liveAccuracy(stream), inputsCard(stream)),
      historyCard(stream),
      recentResults(stream.recent.slice(0, ROWS_SHOWN)),
      deadLetters(stream),
      grid(driftCards(stream)),
    );
    page.show(content, editor);
  });
}

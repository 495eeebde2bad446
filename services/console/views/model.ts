import type { ModelView, MoveView, VersionView } from '../../api/schemas.ts';
import { bars, confusionMatrix, legend, plot } from '../charts.ts';
import { get, hasCode, path, send } from '../client.ts';
import { count, date, number, percent, score } from '../format.ts';
import type { Page } from '../page.ts';
import { action, ask, badge, type Child, card, grid, heading, link, row, soft, stack, table } from '../parts.ts';
import { h } from '../preact.ts';
import { TryRecord } from './try-record.ts';

/** Neither a base rate nor a threshold is better for being higher or lower. */
const noBest = (): number => Number.NaN;
const METRICS = [
  ['precision', 'Precision', Math.max],
  ['recall', 'Recall', Math.max],
  ['positiveAreaUnderPR', 'Area under PR', Math.max],
  ['baseRate', 'Base rate', noBest],
  ['threshold', 'Threshold', noBest],
  ['accuracy', 'Accuracy', Math.max],
  ['f1', 'Weighted F1', Math.max],
  ['areaUnderROC', 'Area under ROC', Math.max],
  ['logLoss', 'Log loss', Math.min],
  ['rmse', 'RMSE', Math.min],
  ['r2', 'R²', Math.max],
  ['silhouette', 'Silhouette', Math.max],
] as const;
/** With two classes these say least, and would push a version's buttons out of sight. */
const NOT_FOR_TWO_CLASSES: readonly string[] = ['f1', 'logLoss'];
const FEATURES_SHOWN = 12;
const CLASSES_SHOWN = 15;

async function promote({ name, version }: VersionView, expected: number | null): Promise<string | undefined> {
  const move = (force: boolean) => send('PUT', path`/models/${name}/aliases/champion`, { version, expected, force });
  if (
    !(await ask(
      `Promote version ${version}?`,
      'Promote',
      soft('Streams that follow the champion switch within a second.'),
    ))
  )
    return undefined;
  try {
    await move(false);
  } catch (error) {
    if (!hasCode(error, 'INCOMPATIBLE_MODEL')) throw error;
    if (!(await ask('It is not compatible', 'Promote anyway', h('p', {}, error.message)))) return undefined;
    await move(true);
  }
  return `Version ${version} is now the champion.`;
}

async function rollBack(name: string, expected: number): Promise<string | undefined> {
  if (!(await ask('Roll back?', 'Roll back', soft('The champion goes back to the version before its last promotion.'))))
    return undefined;
  const { to } = await send<MoveView>('POST', path`/models/${name}/aliases/champion/rollback`, { expected });
  return `Version ${to} is the champion again.`;
}

function versionTable(versions: readonly VersionView[], shown: number, champion: number | undefined): Child {
  const twoClasses = versions.every(({ metrics }) => 'precision' in metrics);
  const isShown = (metric: string): boolean =>
    versions.some(({ metrics }) => metric in metrics) && !(twoClasses && NOT_FOR_TWO_CLASSES.includes(metric));
  const metrics = METRICS.filter(([metric]) => isShown(metric)).map(([metric, title, best]) => {
    const values = versions.flatMap((version) => version.metrics[metric] ?? []);
    const top = new Set(values).size > 1 && best(...values);
    return {
      title,
      numeric: true,
      cell: ({ metrics }: VersionView) =>
        h('span', { class: metrics[metric] === top ? 'best' : undefined }, score(metrics[metric])),
    };
  });
  const promotion = (view: VersionView): Child =>
    view.version !== champion && action('Promote', () => promote(view, champion ?? null));
  return table(
    versions,
    [
      {
        title: 'Version',
        cell: ({ name, version, aliases }) =>
          row(
            link(`Version ${version}`, 'models', name, version),
            aliases.map((alias) => badge(alias, 'good')),
          ),
      },
      {
        title: 'Algorithm',
        cell: ({ stages }) => stages.findLast((stage) => stage !== 'IndexToString' && stage !== 'DecisionThreshold'),
      },
      ...metrics,
      { title: 'Published', numeric: true, cell: ({ createdAt }) => date(createdAt) },
      { title: '', numeric: true, cell: promotion },
    ],
    ({ version }) => ({ key: version, 'aria-current': version === shown ? 'true' : undefined }),
  );
}

function thresholdCard({ version, validation, evaluation, decision, metrics }: VersionView): Child {
  const points = validation?.thresholds ?? evaluation?.thresholds ?? [];
  if (points.length === 0) return undefined;
  const rows = validation ? `${count(validation.rows)} validation rows` : `${count(evaluation?.rows)} held-out rows`;
  const own = decision?.threshold ?? metrics.threshold;
  return card(
    'Thresholds',
    `version ${version}, ${rows}`,
    table(points, [
      {
        title: 'Threshold',
        cell: ({ threshold }) => row(String(threshold), threshold === own && badge('in use', 'good')),
      },
      { title: 'Flags/1,000', numeric: true, cell: ({ flagsPerThousand }) => number(flagsPerThousand) },
      { title: 'Precision', numeric: true, cell: ({ precision }) => score(precision) },
      { title: 'Recall', numeric: true, cell: ({ recall }) => score(recall) },
    ]),
  );
}

function evaluationCards(shown: VersionView, champion: VersionView | undefined): Child {
  const { roc, confusion, residuals, rows } = shown.evaluation ?? {};
  const note = `version ${shown.version}, ${count(rows)} held-out rows`;
  const curves = [shown, ...(champion && champion !== shown ? [champion] : [])].filter(
    ({ evaluation }) => evaluation?.roc,
  );
  const weights =
    shown.importances ?? shown.coefficients?.map(({ feature, values }) => ({ feature, value: values[0] }));
  const perClass = !shown.importances && (shown.coefficients?.[0]?.values.length ?? 0) > 1;
  const classes = (confusion ?? []).map((_, index) => shown.signature.classes?.[index] ?? String(index));
  return [
    thresholdCard(shown),
    roc &&
      card(
        'ROC curve',
        note,
        plot({
          xLabel: 'False positive rate',
          yLabel: 'True positive rate',
          guide: 'diagonal',
          curves: curves.map(({ evaluation }) => evaluation?.roc ?? []),
        }),
        legend(curves.map(({ version }) => `Version ${version}`)),
      ),
    confusion &&
      classes.length <= CLASSES_SHOWN &&
      card('Confusion matrix', 'actual ↓ predicted →', confusionMatrix(classes, confusion)),
    residuals &&
      card(
        'Residuals',
        note,
        plot({ xLabel: 'Prediction', yLabel: 'Label − prediction', guide: 'zero', dots: residuals }),
      ),
    weights &&
      card(
        shown.importances ? 'Feature importances' : 'Coefficients',
        [`version ${shown.version}`, perClass && `, for ${shown.signature.classes?.[0]}`],
        bars(
          weights.slice(0, FEATURES_SHOWN).map(({ feature, value }) => ({ name: feature, value })),
          shown.importances ? percent : number,
        ),
      ),
  ];
}

/** False if the champion has never moved. If the moves shown do not tell, the button is offered and the API decides. */
function mayRollBack(moves: readonly MoveView[]): boolean {
  return moves.find(({ alias }) => alias === 'champion')?.from !== null;
}

function historyCard(moves: readonly MoveView[]): Child {
  const rows = table(moves, [
    { title: 'When', cell: ({ at }) => date(at) },
    { title: 'Alias', cell: ({ alias }) => alias },
    { title: 'Action', cell: (move) => move.action },
    { title: 'Version', numeric: true, cell: ({ from, to }) => `${from ?? 'none'} → ${to ?? 'none'}` },
  ]);
  return card('Alias history', 'newest first', rows);
}

export function modelView(page: Page, name: string, wanted?: string): Promise<void> {
  return page.poll(1500, async () => {
    const [{ aliases, latest }, { versions }, { history }] = await Promise.all([
      get<ModelView>(path`/models/${name}`),
      get<{ versions: VersionView[] }>(path`/models/${name}/versions?limit=20`),
      get<{ history: MoveView[] }>(path`/models/${name}/history?limit=10`),
    ]);
    const { champion } = aliases;
    const number = wanted ? Number(wanted) : (champion ?? latest);
    const shown =
      versions.find(({ version }) => version === number) ??
      (await get<VersionView>(path`/models/${name}/versions/${number}`));
    const rollback =
      champion !== undefined && mayRollBack(history) && action('Roll back', () => rollBack(name, champion));
    const top = stack(
      heading(h('h1', {}, name), `${shown.signature.task} · ${shown.origin ?? shown.stages.join(' → ')}`, rollback),
      card(
        'Versions',
        `measured on held-out rows${shown.decision ? `; the positive class is ${shown.decision.positiveClass}` : ''}`,
        versionTable(versions, number, champion),
      ),
      grid(
        evaluationCards(
          shown,
          versions.find(({ version }) => version === champion),
        ),
      ),
    );
    const tryRecord = h(TryRecord, { key: number, model: shown });
    page.show(top, grid(h('div', {}, tryRecord), h('div', {}, historyCard(history))));
  });
}

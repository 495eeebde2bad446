import { type Cell, counted, formatNumber, formatTable, printable } from '../../libs/core/index.ts';
import { type Conventions, toJson } from '../../libs/frame/index.ts';
import type { Version } from '../../libs/models/index.ts';
import type { ModelView, MoveView, VersionView } from '../api/schemas.ts';
import { viewOfVersion } from '../api/schemas.ts';
import { describePositive, LEADING_METRICS, metricLabel, metricRows, versionThresholds } from './metric-tables.ts';
import type { Result } from './output.ts';

const HEADLINE_METRICS = [
  ...LEADING_METRICS,
  'threshold',
  'accuracy',
  'f1',
  'areaUnderROC',
  'logLoss',
  'rmse',
  'mae',
  'r2',
  'silhouette',
  'anomalyShare',
];
const ROWS_SHOWN = 20;

const minuteOf = (time: string): string => `${time.slice(0, 16).replace('T', ' ')} UTC`;
const algorithmOf = ({ stages }: VersionView): string =>
  stages.findLast((type) => type !== 'IndexToString' && type !== 'DecisionThreshold') ?? '';

/** The first rows of a table, and a note of how many more there are. */
function excerpt(header: readonly string[], rows: readonly Cell[][]): string {
  if (rows.length === 0) return '';
  const more = rows.length > ROWS_SHOWN ? `… and ${rows.length - ROWS_SHOWN} more, which --json shows\n` : '';
  return formatTable(header, rows.slice(0, ROWS_SHOWN)) + more;
}

export const paragraphs = (...parts: string[]): string => parts.filter((part) => part !== '').join('\n');

/** For a model that was trained elsewhere, and given data here. */
function describeUntrained({ read, test }: NonNullable<VersionView['rows']>, metrics: object): string {
  if (Object.keys(metrics).length === 0) return `Its drift baseline is from ${counted(read, 'row')}`;
  return `Measured on ${counted(test, 'row')}${test < read ? ` of ${read.toLocaleString('en-US')}` : ', which it may have been trained on'}`;
}

/** `shown` has each model's champion, or else its latest version. */
export function describeModels(models: readonly ModelView[], shown: readonly VersionView[]): string {
  const rows = models.map(({ name, versions, latest, aliases, updatedAt }, index) => {
    const { metrics, decision } = shown[index];
    const known = HEADLINE_METRICS.filter((metric) => metric in metrics);
    const leading = known.filter((metric, at) => at === 0 || LEADING_METRICS.includes(metric));
    const pointers = Object.entries(aliases).map(([alias, version]) => `${alias}=${version}`);
    const scores = leading.map(
      (metric) => `${metricLabel(metric, decision?.positive !== 0)} ${formatNumber(metrics[metric])}`,
    );
    return { cells: [name, versions.length, latest, pointers.join(' '), algorithmOf(shown[index])], scores, updatedAt };
  });
  // A cell for each metric, as one for them all would be cut short.
  const more = Array.from({ length: Math.max(1, ...rows.map(({ scores }) => scores.length)) - 1 }, () => '');
  return formatTable(
    ['model', 'versions', 'latest', 'aliases', 'algorithm', 'held out', ...more, 'updated'],
    rows.map(({ cells, scores, updatedAt }) => [
      ...cells,
      scores[0],
      ...more.map((_, at) => scores[at + 1]),
      minuteOf(updatedAt),
    ]),
  );
}

export function describeModel(versions: readonly VersionView[], history: readonly MoveView[]): string {
  const metrics = HEADLINE_METRICS.filter((metric) => versions.some((version) => metric in version.metrics));
  const hasPositive = versions.some(({ decision }) => decision);
  const rows = versions
    .toReversed()
    .map((view) => [
      view.version,
      view.aliases.join(' '),
      algorithmOf(view),
      ...(hasPositive ? [view.decision?.positiveClass] : []),
      ...metrics.map((name) => view.metrics[name]),
      minuteOf(view.createdAt),
    ]);
  const isSecond = versions.every(({ decision }) => decision?.positive !== 0);
  const moves = history.map(({ at, alias, action, from, to }) => [minuteOf(at), alias, action, from ?? '', to ?? '']);
  return paragraphs(
    formatTable(
      [
        'version',
        'aliases',
        'algorithm',
        ...(hasPositive ? ['positive'] : []),
        ...metrics.map((name) => metricLabel(name, isSecond)),
        'created',
      ],
      rows,
    ),
    excerpt(['when', 'alias', 'action', 'from', 'to'], moves),
  );
}

/** Those that a producer would not take for granted. */
function describeConventions({ decimal, dateOrder, epochUnit, duration, amount }: Conventions): string {
  return [
    decimal === 'comma' && 'a decimal comma',
    dateOrder && `the ${dateOrder === 'dmy' ? 'day' : 'month'} first`,
    epochUnit && `counts of ${epochUnit}`,
    duration && 'durations in ms',
    amount && `amounts like ${amount}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function describeVersion(version: VersionView): string {
  const { name, aliases, signature, rows, metrics, baseline, decision, importances = [], coefficients = [] } = version;
  const facts = Object.entries({
    model: `${name}/${version.version}${aliases.length > 0 ? ` (${aliases.join(', ')})` : ''}`,
    created: minuteOf(version.createdAt),
    origin: version.origin,
    task: signature.task,
    classes: signature.classes?.join(', '),
    positive:
      decision &&
      `${decision.positiveClass}${decision.threshold === undefined ? '' : `, from a probability of ${decision.threshold}`}`,
    stages: version.stages.join(' → '),
    rows:
      rows &&
      (rows.train > 0
        ? `${counted(rows.train, 'row')} trained on, ${rows.test.toLocaleString('en-US')} held out`
        : describeUntrained(rows, metrics)),
    artifact: `${counted(version.size, 'byte')}, ${version.checksum}`,
  });
  const classes = coefficients[0]?.values.length > 1 ? signature.classes : undefined;
  const written = new Map(version.conventions?.map((own) => [own.input, describeConventions(own)]));
  const intercepts = version.intercepts ? [['(intercept)', ...version.intercepts]] : [];
  return paragraphs(
    facts.map(([label, text]) => (text ? `${label.padEnd(10)}${printable(text)}\n` : '')).join(''),
    excerpt(
      ['input', 'type', ...([...written.values()].some(Boolean) ? ['written with'] : [])],
      signature.inputs.map((input) => [input.name, input.type, written.get(input.name) ?? '']),
    ),
    excerpt(
      ['history feature', 'type'],
      version.history?.features.map((feature) => [feature.name, feature.type]) ?? [],
    ),
    excerpt(
      ['metric', rows?.train === 0 ? 'value' : 'held out', ...(baseline ? ['baseline'] : [])],
      metricRows(Object.keys(metrics), metrics, decision, baseline),
    ),
    versionThresholds(version),
    excerpt(
      ['feature', 'importance'],
      importances.map(({ feature, value }) => [feature, value]),
    ),
    excerpt(
      ['feature', ...(classes ?? ['coefficient'])],
      [...intercepts, ...coefficients.map(({ feature, values }) => [feature, ...values])],
    ),
  );
}

export function confusionTable(classes: readonly string[] = [], counts?: readonly (readonly number[])[]): string {
  if (!counts || counts.length > ROWS_SHOWN) return '';
  const names = counts.map((_, index) => classes[index] ?? String(index));
  return formatTable(
    ['actual \\ predicted', ...names],
    counts.map((row, index) => [names[index], ...row]),
  );
}

/** LightGBM's file does not keep the labels that it numbered, so a prediction of 1 may mean the label 2. */
function describeNumbering({ signature: { classes, outputs } }: VersionView): string {
  if (!classes || outputs.includes('predictedLabel')) return '';
  return `Its classes are numbered 0 to ${classes.length - 1}. If they had other labels, list those with --classes.\n`;
}

/** What `train` and `import` say of the version that they have just published. */
function describePublished(version: VersionView, splitNote?: string): string {
  const { name, aliases, signature, rows, metrics, baseline, decision, evaluation, tuning, importances = [] } = version;
  const aliasNote =
    aliases.length > 0
      ? ` as ${aliases.join(' and ')}.`
      : `. To serve it: scoreline models promote ${name} ${version.version}`;
  const reads = `It reads ${printable(signature.inputs.map((input) => input.name).join(', '))}.\n${describeNumbering(version)}`;
  const split = splitNote ? `${printable(splitNote)}\n` : '';
  const counts = rows?.train
    ? `Trained on ${counted(rows.train, 'row')} of ${rows.read.toLocaleString('en-US')}, with ${rows.test.toLocaleString('en-US')} held out.\n${split}`
    : `${reads}${rows ? `${describeUntrained(rows, metrics)}.\n${split}` : ''}`;
  const headline = Object.keys(metrics).filter((metric) => HEADLINE_METRICS.includes(metric) || !baseline);
  return paragraphs(
    `Published ${name}/${version.version}${aliasNote}\n${counts}${describePositive(decision, evaluation?.confusion)}`,
    excerpt(
      [...Object.keys(tuning?.candidates[0].params ?? {}), tuning?.metric ?? '', ''],
      tuning?.candidates.map(({ params, score }, index) => [
        ...Object.values(params).map(toJson),
        score,
        index === tuning.best ? 'best' : '',
      ]) ?? [],
    ),
    excerpt(
      ['metric', rows?.train && rows.test ? 'held out' : 'value', ...(baseline ? ['baseline'] : [])],
      metricRows(headline, metrics, decision, baseline),
    ),
    confusionTable(signature.classes, evaluation?.confusion),
    versionThresholds(version),
    excerpt(
      ['feature', 'importance'],
      importances.slice(0, 8).map(({ feature, value }) => [feature, value]),
    ),
  );
}

export function publishedResult(published: Version, extra: object = {}, splitNote?: string): Result {
  const view = viewOfVersion(published);
  const { name, version, aliases, rows, metrics, baseline, tuning, decision, validation } = view;
  return {
    json: { name, version, aliases, rows, metrics, baseline, tuning, decision, validation, ...extra },
    text: describePublished(view, splitNote),
  };
}

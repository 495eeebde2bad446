import type { Job } from '../../../libs/jobs/index.ts';
import type { DatasetView } from '../../api/routes/datasets.ts';
import { get, list, path, send } from '../client.ts';
import { type Child, h, show } from '../dom.ts';
import { bytes, clock, score } from '../format.ts';
import type { Page } from '../page.ts';
import {
  action,
  badge,
  card,
  field,
  form,
  heading,
  link,
  messageOf,
  row,
  soft,
  submitButton,
  type Tone,
  toast,
} from '../parts.ts';

const TONES: Readonly<Record<Job['state'], Tone>> = {
  queued: 'plain',
  running: 'warn',
  succeeded: 'good',
  failed: 'bad',
  cancelled: 'plain',
};
const HEADLINE = ['accuracy', 'areaUnderROC', 'rmse', 'r2', 'silhouette'];

const options = (names: readonly string[]): HTMLElement[] => names.map((name) => h('option', { value: name }, name));
const safeName = (text: string): string =>
  text
    .replace(/[^\p{L}\p{N}._-]+/gu, '-')
    .replace(/^[^\p{L}\p{N}]+/u, '')
    .slice(-80);

function trainForm(): HTMLElement {
  const [dataset, label] = [h('select', { required: true }), h('select', { required: true })];
  const name = h('input', { required: true });
  const ifBetter = h('input', { type: 'checkbox' });
  const file = h('input', { type: 'file', 'aria-label': 'Data file' });
  const status = h('span', { role: 'status' }, 'CSV, JSON, Parquet or Avro');

  const describe = async (): Promise<void> => {
    label.replaceChildren();
    if (!dataset.value) return;
    const { columns } = await get<{ columns: string[] }>(path`/datasets/${dataset.value}/columns`);
    label.replaceChildren(h('option', { value: '' }, 'Choose a column'), ...options(columns));
    name.value = safeName(dataset.value.replace(/\..*/, ''));
  };
  const choose = async (chosen?: string): Promise<void> => {
    dataset.replaceChildren(...options((await list<DatasetView>('datasets')).map(({ name }) => name)));
    if (chosen) dataset.value = chosen;
    await describe();
  };
  const upload = async (picked: File | undefined): Promise<void> => {
    if (!picked) return;
    show(status, `Uploading ${picked.name}…`);
    const stored = await send<DatasetView>('PUT', path`/datasets/${safeName(picked.name)}`, picked);
    await choose(stored.name);
    show(status, `Uploaded ${stored.name}, ${bytes(stored.size)}`);
  };
  const report = (work: Promise<void>): void =>
    void work.catch((error) => show(status, h('span', { class: 'error' }, messageOf(error))));

  const drop = h('div', { class: 'drop' }, file, status);
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    drop.addEventListener(type, (event) => {
      event.preventDefault();
      drop.classList.toggle('over', type === 'dragover');
      if (type === 'drop') report(upload(event.dataTransfer?.files[0]));
    });
  }
  file.addEventListener('change', () => report(upload(file.files?.[0])));
  dataset.addEventListener('change', () => report(describe()));
  report(choose());

  const start = async (): Promise<void> => {
    const job = await send<Job>('POST', '/jobs', {
      dataset: dataset.value,
      label: label.value,
      name: name.value,
      ifBetter: ifBetter.checked,
    });
    toast(`Training ${job.name}.`);
  };
  const fields = h(
    'div',
    { class: 'fields' },
    field('Data set', dataset),
    field('Column to predict', label),
    field('Model name', name),
  );
  const actions = row(
    submitButton('Train'),
    h('label', { class: 'row' }, ifBetter, 'Promote it if it beats the champion'),
  );
  return card('New model', 'boosted trees, with a fifth of the rows held out', form(start, drop, fields, actions));
}

function jobCard({ id, name, state, progress, logs, result, error, createdAt }: Job): Child {
  const open = state === 'queued' || state === 'running';
  const cancel = action('Cancel', id, () => send('DELETE', path`/jobs/${id}`).then(() => `Cancelled ${name}.`));
  const metrics = HEADLINE.filter((metric) => result && metric in result.metrics).map(
    (metric) => `${metric} ${score(result?.metrics[metric])}`,
  );
  return card(
    name,
    [clock(createdAt), ' ', badge(state, TONES[state])],
    open && [row(soft(progress.step), cancel), h('progress', { value: progress.share, 'aria-label': progress.step })],
    result && row(link(`Version ${result.version}`, 'models', result.name, result.version), soft(metrics.join(' · '))),
    result?.promotion && soft(`${result.promotion.promoted ? 'Promoted' : 'Not promoted'}: ${result.promotion.reason}`),
    error && h('p', { class: 'error' }, error.message),
    logs.length > 0 && h('pre', { tabindex: 0 }, logs.map(({ at, message }) => `${clock(at)}  ${message}`).join('\n')),
  );
}

export function trainView(page: Page): Promise<void> {
  const region = h('div', { class: 'stack' });
  page.root.append(
    heading(h('h1', {}, 'Train'), 'Upload a table, pick the column to predict, and watch the job.'),
    trainForm(),
    region,
  );
  // Keyed, so that the focus never passes from one job's Cancel to another's.
  const keyed = (job: Job): Child => h('div', { 'data-key': job.id }, jobCard(job));
  return page.poll(700, async () => show(region, (await get<{ jobs: Job[] }>('/jobs?limit=10')).jobs.map(keyed)));
}

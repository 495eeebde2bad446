import type { Job } from '../../../libs/jobs/index.ts';
import type { DatasetView } from '../../api/routes/datasets.ts';
import { get, list, path, send } from '../client.ts';
import { bytes, clock, score } from '../format.ts';
import type { Page } from '../page.ts';
import {
  action,
  badge,
  type Child,
  card,
  field,
  form,
  heading,
  link,
  messageOf,
  row,
  soft,
  stack,
  submitButton,
  type Tone,
  toast,
} from '../parts.ts';
import { Component, createRef, h, type JSX, type TargetedEvent } from '../preact.ts';

const TONES: Readonly<Record<Job['state'], Tone>> = {
  queued: 'plain',
  running: 'warn',
  succeeded: 'good',
  failed: 'bad',
  cancelled: 'plain',
};
const HEADLINE = [
  'precision',
  'recall',
  'positiveAreaUnderPR',
  'baseRate',
  'accuracy',
  'areaUnderROC',
  'rmse',
  'r2',
  'silhouette',
];

const options = (names: readonly string[]): JSX.Element[] => names.map((name) => h('option', { value: name }, name));
const safeName = (text: string): string =>
  text
    .replace(/[^\p{L}\p{N}._-]+/gu, '-')
    .replace(/^[^\p{L}\p{N}]+/u, '')
    .slice(-80);

interface TrainFormState {
  readonly datasets: readonly string[];
  readonly dataset: string;
  /** Undefined until the data set's columns have been fetched. */
  readonly columns?: readonly string[];
  readonly status: Child;
  readonly dragging: boolean;
}

class TrainForm extends Component<object, TrainFormState> {
  override state: TrainFormState = {
    datasets: [],
    dataset: '',
    status: 'CSV, Excel, JSON, Parquet or Avro',
    dragging: false,
  };
  readonly #label = createRef<HTMLSelectElement>();
  readonly #name = createRef<HTMLInputElement>();
  readonly #ifBetter = createRef<HTMLInputElement>();

  override componentDidMount(): void {
    this.#showFailureOf(this.#listDatasets());
  }

  #showFailureOf(work: Promise<void>): void {
    work.catch((error: unknown) => this.setState({ status: h('span', { class: 'error' }, messageOf(error)) }));
  }

  async #listDatasets(chosen?: string): Promise<void> {
    const datasets = (await list<DatasetView>('datasets')).map(({ name }) => name);
    this.setState({ datasets });
    await this.#choose(chosen ?? datasets[0] ?? '');
  }

  async #choose(dataset: string): Promise<void> {
    this.setState({ dataset, columns: undefined });
    if (!dataset) return;
    const { columns } = await get<{ columns: string[] }>(path`/datasets/${dataset}/columns`);
    this.setState({ columns });
    if (this.#name.current) this.#name.current.value = safeName(dataset.replace(/\..*/, ''));
  }

  async #upload(file: File | undefined): Promise<void> {
    if (!file) return;
    this.setState({ status: `Uploading ${file.name}…` });
    const stored = await send<DatasetView>('PUT', path`/datasets/${safeName(file.name)}`, file);
    await this.#listDatasets(stored.name);
    this.setState({ status: `Uploaded ${stored.name}, ${bytes(stored.size)}` });
  }

  async #start(): Promise<void> {
    const job = await send<Job>('POST', '/jobs', {
      dataset: this.state.dataset,
      label: this.#label.current?.value,
      name: this.#name.current?.value,
      ifBetter: this.#ifBetter.current?.checked,
    });
    toast(`Training ${job.name}.`);
  }

  #dropZone(): JSX.Element {
    const onDrag = (event: DragEvent): void => {
      event.preventDefault();
      this.setState({ dragging: event.type === 'dragover' });
      if (event.type === 'drop') this.#showFailureOf(this.#upload(event.dataTransfer?.files[0]));
    };
    const onChange = ({ currentTarget }: TargetedEvent<HTMLInputElement>): void =>
      this.#showFailureOf(this.#upload(currentTarget.files?.[0]));
    return h(
      'div',
      { class: this.state.dragging ? 'drop over' : 'drop', onDragOver: onDrag, onDragLeave: onDrag, onDrop: onDrag },
      h('input', { type: 'file', 'aria-label': 'Data file', onChange }),
      h('span', { role: 'status' }, this.state.status),
    );
  }

  render(): JSX.Element {
    const { datasets, dataset, columns } = this.state;
    const onChange = ({ currentTarget }: TargetedEvent<HTMLSelectElement>): void =>
      this.#showFailureOf(this.#choose(currentTarget.value));
    const labels = columns && [h('option', { value: '' }, 'Choose a column'), options(columns)];
    const fields = h(
      'div',
      { class: 'fields' },
      field('Data set', h('select', { required: true, value: dataset, onChange }, options(datasets))),
      field('Column to predict', h('select', { ref: this.#label, required: true }, labels)),
      field('Model name', h('input', { ref: this.#name, required: true })),
    );
    const ifBetter = h('input', { ref: this.#ifBetter, type: 'checkbox' });
    const actions = row(
      submitButton('Train'),
      h('label', { class: 'row' }, ifBetter, 'Promote it if it beats the champion'),
    );
    const body = form(() => this.#start(), this.#dropZone(), fields, actions);
    return card('New model', 'boosted trees, with a fifth of the rows held out', body);
  }
}

function jobCard({ id, name, state, progress, logs, result, error, createdAt }: Job): Child {
  const open = state === 'queued' || state === 'running';
  const cancel = action('Cancel', () => send('DELETE', path`/jobs/${id}`).then(() => `Cancelled ${name}.`));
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
    logs.length > 0 && h('pre', { tabIndex: 0 }, logs.map(({ at, message }) => `${clock(at)}  ${message}`).join('\n')),
  );
}

export function trainView(page: Page): Promise<void> {
  // Keyed, so that the focus never passes from one job's Cancel to another's.
  const keyed = (job: Job): Child => h('div', { key: job.id }, jobCard(job));
  const show = (jobs: readonly Job[]): void =>
    page.show(
      heading(h('h1', {}, 'Train'), 'Upload a table, pick the column to predict, and watch the job.'),
      h(TrainForm, {}),
      stack(jobs.map(keyed)),
    );
  show([]);
  return page.poll(700, async () => show((await get<{ jobs: Job[] }>('/jobs?limit=10')).jobs));
}

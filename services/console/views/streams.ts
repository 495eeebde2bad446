import type { StreamView } from '../../api/stream-view.ts';
import { list, path, send } from '../client.ts';
import { compact, count, duration } from '../format.ts';
import type { Page } from '../page.ts';
import {
  badge,
  type Child,
  card,
  empty,
  field,
  form,
  heading,
  link,
  row,
  submitButton,
  type Tone,
  table,
  toast,
} from '../parts.ts';
import { createRef, h, type JSX } from '../preact.ts';

const TONES: Readonly<Record<StreamView['state'], Tone>> = {
  running: 'good',
  failed: 'bad',
  waiting: 'warn',
  paused: 'warn',
  starting: 'plain',
  standby: 'plain',
  stopped: 'plain',
};

export const stateBadge = ({ state }: StreamView): JSX.Element => badge(state, TONES[state]);

const warningsBadge = ({ warnings: { length } }: StreamView): Child =>
  length > 0 && badge(`${length} ${length === 1 ? 'warning' : 'warnings'}`, 'warn');

const NEW_STREAM = `source: { type: kafka, topic: events }
model: my-model@champion
sink: { type: kafka, topic: predictions }
`;

/** Takes a stream's spec as YAML or JSON, and stores it. */
export function specForm(name?: string, spec?: unknown): JSX.Element {
  const [nameInput, specInput] = [createRef<HTMLInputElement>(), createRef<HTMLTextAreaElement>()];
  const save = async (): Promise<void> => {
    const stream = nameInput.current?.value ?? '';
    await send('PUT', path`/streams/${stream}`, new Blob([specInput.current?.value ?? '']));
    toast(`Saved ${stream}.`);
    location.hash = path`#/streams/${stream}`;
  };
  const text = spec ? JSON.stringify(spec, null, 2) : NEW_STREAM;
  const fields = form(
    save,
    field('Name', h('input', { ref: nameInput, required: true, defaultValue: name, readOnly: name !== undefined })),
    field('Spec', h('textarea', { ref: specInput, rows: 12, spellcheck: false, defaultValue: text })),
    row(submitButton('Save stream')),
  );
  return h('details', { class: 'card' }, h('summary', {}, name ? 'Edit the spec' : 'New stream'), fields);
}

export function streamsView(page: Page): Promise<void> {
  const editor = specForm();
  const show = (content?: Child): void =>
    page.show(heading(h('h1', {}, 'Streams'), 'What the scorers are running now.'), h('div', {}, content), editor);
  show();
  return page.poll(1000, async () => {
    const streams = await list<StreamView>('streams');
    const rows = table(streams, [
      { title: 'Stream', cell: ({ name }) => link(name, 'streams', name) },
      { title: 'State', cell: (stream) => row(stateBadge(stream), warningsBadge(stream)) },
      { title: 'Model', cell: ({ models }) => models.map(({ name, version }) => `${name}/${version}`).join(', ') },
      { title: 'Records/s', numeric: true, cell: ({ rate }) => compact(rate) },
      { title: 'Latency', numeric: true, cell: ({ latencyMs }) => duration(latencyMs) },
      { title: 'Lag', numeric: true, cell: ({ lag }) => count(lag) },
      { title: 'Dead letters', numeric: true, cell: ({ records }) => count(records.dead) },
    ]);
    show(card('All streams', '', streams.length > 0 ? rows : empty('There are no streams yet.')));
  });
}

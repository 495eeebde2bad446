import type { StreamView } from '../../api/stream-view.ts';
import { list, path, send } from '../client.ts';
import { h, show } from '../dom.ts';
import { compact, count, duration } from '../format.ts';
import type { Page } from '../page.ts';
import {
  badge,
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

const TONES: Readonly<Record<StreamView['state'], Tone>> = {
  running: 'good',
  failed: 'bad',
  waiting: 'warn',
  paused: 'warn',
  starting: 'plain',
  standby: 'plain',
  stopped: 'plain',
};

export const stateBadge = ({ state }: StreamView): HTMLElement => badge(state, TONES[state]);

const NEW_STREAM = `source: { type: kafka, topic: events }
model: my-model@champion
sink: { type: kafka, topic: predictions }
`;

/** Takes a stream's spec as YAML or JSON, and stores it. */
export function specForm(name?: string, spec?: unknown): HTMLElement {
  const nameInput = h('input', { required: true, value: name, readonly: name !== undefined });
  const text = h('textarea', { rows: 12, spellcheck: 'false' }, spec ? JSON.stringify(spec, null, 2) : NEW_STREAM);
  const save = async (): Promise<void> => {
    await send('PUT', path`/streams/${nameInput.value}`, new Blob([text.value]));
    toast(`Saved ${nameInput.value}.`);
    location.hash = path`#/streams/${nameInput.value}`;
  };
  const fields = form(save, field('Name', nameInput), field('Spec', text), row(submitButton('Save stream')));
  return h('details', { class: 'card' }, h('summary', {}, name ? 'Edit the spec' : 'New stream'), fields);
}

export function streamsView(page: Page): Promise<void> {
  const region = h('div');
  page.root.append(heading(h('h1', {}, 'Streams'), 'What the scorers are running now.'), region, specForm());
  return page.poll(1000, async () => {
    const streams = await list<StreamView>('streams');
    const rows = table(streams, [
      { title: 'Stream', cell: ({ name }) => link(name, 'streams', name) },
      { title: 'State', cell: stateBadge },
      { title: 'Model', cell: ({ models }) => models.map(({ name, version }) => `${name}/${version}`).join(', ') },
      { title: 'Records/s', numeric: true, cell: ({ rate }) => compact(rate) },
      { title: 'Latency', numeric: true, cell: ({ latencyMs }) => duration(latencyMs) },
      { title: 'Lag', numeric: true, cell: ({ lag }) => count(lag) },
      { title: 'Dead letters', numeric: true, cell: ({ records }) => count(records.dead) },
    ]);
    show(region, card('All streams', '', streams.length > 0 ? rows : empty('There are no streams yet.')));
  });
}

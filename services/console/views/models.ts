import type { ModelView } from '../../api/schemas.ts';
import { list } from '../client.ts';
import { count, date } from '../format.ts';
import type { Page } from '../page.ts';
import { badge, type Child, card, empty, heading, link, row, table } from '../parts.ts';
import { h } from '../preact.ts';

export function modelsView(page: Page): Promise<void> {
  const show = (content?: Child): void =>
    page.show(
      heading(h('h1', {}, 'Models'), 'Every version is kept as it was published. An alias says which is live.'),
      h('div', {}, content),
    );
  show();
  return page.poll(3000, async () => {
    const models = await list<ModelView>('models');
    const rows = table(models, [
      { title: 'Model', cell: ({ name }) => link(name, 'models', name) },
      {
        title: 'Aliases',
        cell: ({ aliases }) =>
          row(Object.entries(aliases).map(([alias, version]) => badge(`${alias} ${version}`, 'good'))),
      },
      { title: 'Versions', numeric: true, cell: ({ versions }) => count(versions.length) },
      { title: 'Latest', numeric: true, cell: ({ latest }) => String(latest) },
      { title: 'Updated', numeric: true, cell: ({ updatedAt }) => date(updatedAt) },
    ]);
    show(
      card(
        'All models',
        '',
        models.length > 0 ? rows : empty('There are no models yet. ', link('Train one', 'train'), '.'),
      ),
    );
  });
}

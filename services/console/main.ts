import { Page } from './page.ts';
import { modelView } from './views/model.ts';
import { modelsView } from './views/models.ts';
import { streamView } from './views/stream.ts';
import { streamsView } from './views/streams.ts';
import { trainView } from './views/train.ts';

type View = (page: Page, ...names: string[]) => Promise<void> | void;

/** By section: its list, and the view of one of its items. */
const SECTIONS = new Map<string, readonly [list: View, item: View]>([
  ['streams', [streamsView, streamView]],
  ['models', [modelsView, modelView]],
  ['train', [trainView, trainView]],
]);
const THEME_KEY = 'scoreline.theme';

let leaving = new AbortController();

function navigate(): void {
  const [section, ...names] = location.hash.replace(/^#\/?/, '').split('/').map(decodeURIComponent);
  const views = SECTIONS.get(section);
  if (!views) {
    location.replace('#/streams');
    return;
  }
  leaving.abort();
  leaving = new AbortController();
  // A root of its own, so that a slow reply to the last view cannot draw over this one.
  const root = document.createElement('div');
  root.className = 'stack';
  document.querySelector('main')?.replaceChildren(root);
  document.title = `${names[0] ?? section[0].toUpperCase() + section.slice(1)} · Scoreline`;
  for (const tab of document.querySelectorAll('nav a'))
    tab.ariaCurrent = tab.getAttribute('href') === `#/${section}` ? 'page' : null;
  void views[names.length > 0 ? 1 : 0](new Page(root, leaving.signal), ...names);
}

function applyTheme(): void {
  const theme = localStorage.getItem(THEME_KEY);
  if (theme) document.documentElement.dataset.theme = theme;
}

document.getElementById('theme')?.addEventListener('click', () => {
  const now =
    localStorage.getItem(THEME_KEY) ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
  localStorage.setItem(THEME_KEY, now === 'dark' ? 'light' : 'dark');
  applyTheme();
});
addEventListener('hashchange', () => {
  navigate();
  document.querySelector('main')?.focus({ preventScroll: true });
});
applyTheme();
navigate();

// Count the clicks on each URL in each micro-batch, from a queue in this program: node clicks.mjs
import { createQueue, runStream } from 'scoreline';

const clicks = createQueue();
const running = runStream(
  {
    name: 'clicks',
    aggregate: { groupBy: ['url'], columns: { clicks: 'count(*)' }, orderBy: ['clicks desc', 'url'] },
    sink: { type: 'console' },
  },
  { source: clicks },
);

const visits = [
  ['/home', '/pricing', '/home', '/docs', '/home'],
  ['/docs', '/docs', '/home'],
];
for (const urls of visits) await clicks.push(urls.map((url) => ({ url })));
clicks.end();
await running;

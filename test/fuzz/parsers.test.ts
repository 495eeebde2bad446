import { fuzz } from './runner.ts';

for (const kind of ['file', 'record', 'spec', 'model']) await fuzz(new URL(`./${kind}-targets.ts`, import.meta.url));

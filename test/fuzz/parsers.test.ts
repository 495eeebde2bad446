import { fuzz } from './runner.ts';

await fuzz(...['file', 'record', 'spec', 'model'].map((kind) => new URL(`./${kind}-targets.ts`, import.meta.url)));

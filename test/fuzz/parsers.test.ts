import { fuzz } from './runner.ts';

await fuzz(
  ...['file', 'record', 'protobuf', 'spec', 'model', 'estimator'].map(
    (kind) => new URL(`./${kind}-targets.ts`, import.meta.url),
  ),
);

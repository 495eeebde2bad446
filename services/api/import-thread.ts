import { type ImportOptions, importModel } from '../../libs/importers/index.ts';
import { type PackedModel, packModel } from '../common/models.ts';
import { serveThread } from '../common/threads.ts';

export interface ImportInput extends Omit<ImportOptions, 'warn'> {
  readonly path: string;
}

/** On a thread, so that a large or hostile file cannot hold up predictions. */
serveThread<ImportInput, string, PackedModel>(async ({ path, ...options }, warn) =>
  packModel(await importModel(path, { ...options, warn })),
);

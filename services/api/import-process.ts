import { type ImportOptions, importModel } from '../../libs/importers/index.ts';
import { packModel } from '../../libs/models/index.ts';
import { serveParent } from '../../libs/process/index.ts';
import { selfChecked } from '../../libs/runtimes/index.ts';

export interface ImportInput extends Omit<ImportOptions, 'warn'> {
  readonly path: string;
}

const calls = {
  async import({ path, ...options }: ImportInput) {
    const warnings: string[] = [];
    const model = await importModel(path, { ...options, warn: (warning) => void warnings.push(warning) });
    return { packed: packModel(await selfChecked(model)), warnings };
  },
};

export type ImportCalls = typeof calls;

serveParent(calls);

import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { python } from '../../../support/python.ts';
import { RECORDED } from '../support.ts';

/** With `RECORD=1`, keeps a folder for `npm test`. */
export async function record(name: string, folder: string, requirements: readonly string[]): Promise<void> {
  if (!process.env.RECORD) return;
  const zip = ['-m', 'zipfile', '-c', join(RECORDED, `${name}.zip`), ...readdirSync(folder)];
  execFileSync(await python(requirements), zip, { cwd: folder });
}

import { PositionEncoding, Workspace } from '@astral-sh/ruff-wasm-nodejs';
import { expect, test } from 'vitest';
import { projectFiles, readProjectFile } from '../support/project-files.ts';

// Ruff as WebAssembly, so that linting the scripts that drive Spark and the other peers needs no Python.
const ruff = new Workspace({ 'line-length': 120, lint: { select: ['E', 'F', 'W'] } }, PositionEncoding.Utf16);

const findings = (source) =>
  ruff.check(source).map(({ code, message, start_location: at }) => `${at.row}: ${code} ${message}`);

test('Ruff finds nothing in the Python scripts', () => {
  expect(findings('import os\n')).toHaveLength(1);
  const found = projectFiles('**/*.py').flatMap((file) =>
    findings(readProjectFile(file)).map((one) => `${file}:${one}`),
  );
  expect(found).toEqual([]);
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ERRORS } from '../../libs/core/index.ts';
import { ROOT } from '../support/index.ts';
import { projectFiles } from '../support/project-files.ts';

const table = (header, rows) =>
  [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

const isLimit = (value) => typeof value?.max === 'number' && typeof value.of === 'string';

async function limitRows() {
  const rows = [];
  for (const file of projectFiles('{libs,services}/**/limits.ts')) {
    const exported = Object.values(await import(join(ROOT, file)));
    const limits = exported.flatMap((value) => (isLimit(value) ? [value] : Object.values(value))).filter(isLimit);
    rows.push(...limits.map(({ max, of }) => [file.split('/')[1], max.toLocaleString('en-US'), of]));
  }
  return rows;
}

test('docs/errors.md lists every error code and limit', async () => {
  const errorRows = Object.entries(ERRORS).map(([code, { origin, status, retriable, meaning }]) => [
    `\`${code}\``,
    origin === 'input' ? 2 : 1,
    status,
    retriable ? `${meaning} It may pass; streams retry it.` : meaning,
  ]);
  const page = `# Errors and limits

<!-- Generated from libs/core/errors.ts and every limits.ts. Rewrite it with \`npx vitest run -u test/project\`. -->

## Error codes

An error has a stable code and a message that names the place and what to do. The code is in brackets after a command's
message, in \`code\` of an HTTP problem, in \`error.code\` of a failed row, and in the \`scoreline-error-code\` header of
a Kafka dead letter.

${table(['Code', 'Exit status', 'HTTP status', 'Meaning'], errorRows)}

## Limits

${table(['Part', 'At most', 'Of'], await limitRows())}
`;
  await expect(page).toMatchFileSnapshot(join(ROOT, 'docs/errors.md'));
});

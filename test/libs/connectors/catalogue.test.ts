import { describe, expect, test } from 'vitest';
import {
  confineConnectors,
  DEAD_LETTER_SINKS,
  SINKS,
  SOURCES,
  TABLES,
  typeOf,
} from '../../../libs/connectors/index.ts';
import { scratch } from '../../support/index.ts';
import { projectFiles, readProjectFile } from '../../support/project-files.ts';

const ROLES = [
  ['source', SOURCES, 'sourceContract'],
  ['sink', SINKS, 'sinkContract'],
  ['dead-letter sink', DEAD_LETTER_SINKS, 'deadLetterContract'],
  ['table', TABLES, 'tableContract'],
];

describe.for(ROLES)('every %s', ([, connectors, contract]) => {
  const cases = connectors.map((connector) => [typeOf(connector), connector]);

  test.for(cases)('is put through the common contract tests: %s', ([type]) => {
    const tests = projectFiles(`test/libs/connectors/${type}/*.test.ts`).map(readProjectFile);
    expect(tests.join('\n')).toMatch(new RegExp(`^${contract}\\(`, 'm'));
  });

  test.for(cases)('takes its example, and refuses an unknown key: %s', ([, { schema, example }]) => {
    expect(schema.safeParse(example).error).toBeUndefined();
    expect(schema.safeParse({ ...example, misspelt: 1 }).success).toBe(false);
  });

  test.for(cases)('that is sent over HTTP stays in the data folder, or is refused: %s', async ([, connector]) => {
    const confined = (spec) => confineConnectors(scratch(), { key: { connector, spec } });
    const spec = connector.schema.parse(connector.example);
    const keys = Object.keys(connector.schema.shape);
    for (const key of keys.filter((name) => /^path$|(Path|File|Dir)$/.test(name)))
      await expect(confined({ ...spec, [key]: '../outside' }), key).rejects.toMatchObject({ code: 'FORBIDDEN' });
    const reachesOut = connector.runsUserCode || keys.some((name) => /^(host|url)$/.test(name));
    if (reachesOut) await expect(confined(spec)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    else await expect(confined(spec)).resolves.toBeUndefined();
  });
});

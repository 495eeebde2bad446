import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { Document, parse, visit } from 'yaml';
import { z } from 'zod';
import { DEAD_LETTER_SINKS, SINKS, SOURCES, TABLES, typeOf } from '../../libs/connectors/index.ts';
import { streamSpecSchema } from '../../libs/engine/spec/stream.ts';
import { STAGE_GROUPS } from '../../libs/ml/index.ts';
import { FUNCTION_NAMES } from '../../libs/sql/index.ts';
import { pipelineSpecSchema } from '../../libs/training/spec.ts';
import { ROOT } from '../support/index.ts';

/** Draft 7 is the one that every editor reads. */
const jsonSchemaOf = (schema) => z.toJSONSchema(schema, { target: 'draft-7', io: 'input', unrepresentable: 'any' });
const SCHEMAS = { pipeline: jsonSchemaOf(pipelineSpecSchema), stream: jsonSchemaOf(streamSpecSchema) };

const code = (value) => `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;
const table = (header, rows) =>
  [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');

const WORDS = { string: 'text', integer: 'whole number', boolean: 'true or false', object: 'map', number: 'number' };

function valuesOf(schema) {
  if (schema.anyOf?.some((choice) => choice.enum?.includes('Infinity'))) return 'number';
  if (schema.anyOf) return [...new Set(schema.anyOf.map(valuesOf))].join('; ');
  if (schema.enum) return schema.enum.map(code).join(', ');
  if (schema.type === 'array') return `list of ${valuesOf(schema.items).replace(/^(whole )?(number|list)/, '$&s')}`;
  if (Array.isArray(schema.type)) return schema.type.map((type) => WORDS[type]).join('; ');
  const signs = { minimum: '≥', exclusiveMinimum: '>', maximum: '≤', exclusiveMaximum: '<' };
  const bounds = Object.keys(signs).filter((key) => Math.abs(schema[key]) < Number.MAX_SAFE_INTEGER);
  return `${WORDS[schema.type] ?? 'any'} ${bounds.map((key) => `${signs[key]} ${schema[key]}`).join(', ')}`.trim();
}

function parametersOf(stage) {
  const { properties, required = [] } = jsonSchemaOf(stage.params);
  return Object.entries(properties).map(([name, schema]) => {
    const fallback = schema.default === undefined ? '' : code(schema.default);
    return [code(name), valuesOf(schema), required.includes(name) ? 'required' : fallback, schema.description];
  });
}

function exampleOf({ type, example }) {
  const document = new Document([{ type, ...example }]);
  visit(document, { Seq: (key, list) => void Object.assign(list, { flow: key === 'value' }) });
  return `\`\`\`yaml\n${document.toString({ flowCollectionPadding: false })}\`\`\``;
}

/** What many stages declare alike is listed once. */
const SHARED = [
  'featuresCol',
  'labelCol',
  'weightCol',
  'predictionCol',
  'probabilityCol',
  'rawPredictionCol',
  'thresholds',
]
  .concat(['inputCol', 'outputCol', 'inputCols', 'outputCols'])
  .map((name) => {
    const donors = [...STAGE_GROUPS['Linear models'], ...STAGE_GROUPS.Features];
    return donors.flatMap(parametersOf).find(([own]) => own === code(name));
  });
const isShared = (row) => SHARED.some(([name, , , meaning]) => name === row[0] && meaning === row[3]);
const HEADER = ['Parameter', 'Values', 'Default', 'Meaning'];

function sectionOf(stage) {
  const rows = parametersOf(stage);
  const own = rows.filter((row) => !isShared(row));
  const shared = rows.filter(isShared).map(([name]) => name);
  return [
    `### ${stage.type}`,
    stage.online ? `${stage.summary} It can [learn from a stream](online-learning.md).` : stage.summary,
    exampleOf(stage),
    own.length > 0 && table(HEADER, own),
    shared.length > 0 && `[Common parameters](#common-parameters): ${shared.join(', ')}.`,
  ].filter(Boolean);
}

test('docs/stages.md describes every stage as it is declared', async () => {
  const groups = Object.entries(STAGE_GROUPS)
    .map(([heading, stages]) => [heading, stages.filter((stage) => stage.fit)])
    .filter(([, stages]) => stages.length > 0);
  const imported = Object.values(STAGE_GROUPS)
    .flat()
    .filter((stage) => !stage.fit)
    .sort((a, b) => Number(!a.predictor) - Number(!b.predictor) || a.type.localeCompare(b.type, 'en'));
  const links = (stages) => stages.map(({ type }) => `[${type}](#${type.toLowerCase()})`).join(', ');
  const blocks = [
    '# Stages',
    "<!-- Generated from the stages' declarations. Rewrite it with `npx vitest run test/project/spec-reference -u`. -->",
    "Each item of a [spec's](specs.md) `stages` has a `type` and that stage's parameters. Names and defaults are Spark's, and\nXGBoost4J-Spark's for the XGBoost stages. [Coming from Spark](spark.md) lists the differences.",
    table(
      ['Kind', 'Stages'],
      groups.map(([heading, stages]) => [heading, links(stages)]),
    ),
    '## Common parameters',
    table(
      HEADER,
      SHARED.map(([name, values, fallback, meaning]) => [name, values, fallback, meaning]),
    ),
    ...groups.flatMap(([heading, stages]) => [`## ${heading}`, ...stages.flatMap(sectionOf)]),
    '## Imported only',
    'These come with an [imported model](importing.md). They score, but cannot be trained.',
    table(
      ['Stage', 'What it does'],
      imported.map(({ type, summary }) => [type, summary]),
    ),
    '## SQL functions',
    "[Expressions](specs.md#expressions) can call these, with Spark's arguments and results.",
    FUNCTION_NAMES.toSorted()
      .map(code)
      .join(' ')
      .replace(/(.{1,120})(?: |$)/g, '$1\n')
      .trim(),
  ];
  await expect(`${blocks.join('\n\n')}\n`).toMatchFileSnapshot(join(ROOT, 'docs/stages.md'));
});

const POSITIONS = {
  server: 'Its server stores the position, and shares the partitions among scorers.',
  checkpoint: 'The position is stored in the registry, and the stream runs on one scorer at a time.',
  none: 'It cannot replay, so a crash loses the records that were not yet committed.',
};

function guaranteeOf({ position, idempotent, transactions }) {
  if (position) return POSITIONS[position];
  if (idempotent === undefined) return undefined;
  if (idempotent) return 'A crash repeats nothing.';
  const exception = transactions ? `, unless the stream is exactly once from a \`${transactions}\` source` : '';
  return `A crash may repeat the last batch${exception}.`;
}

function connectorSection(connector, key, noun) {
  const { forbidden } = connector.access(connector.schema.parse(connector.example));
  const example = new Document({ [key]: connector.example });
  example.get(key).flow = true;
  return [
    `### ${code(typeOf(connector))} ${noun}`,
    [connector.summary, guaranteeOf(connector), forbidden && 'A spec that is sent over HTTP may not use it.']
      .filter(Boolean)
      .join('\n'),
    `\`\`\`yaml\n${example.toString({ lineWidth: 120 })}\`\`\``,
    table(
      ['Key', 'Values', 'Default', 'Meaning'],
      parametersOf({ params: connector.schema })
        .filter(([name]) => name !== code('type'))
        .map(([name, values, fallback, meaning = '']) => [name, values, fallback, meaning]),
    ),
  ];
}

test('docs/connectors.md describes every source, sink and table as it is declared', async () => {
  const roles = [
    ['Sources', SOURCES, 'source', 'source'],
    ['Sinks', SINKS, 'sink', 'sink'],
    ['Dead letters', DEAD_LETTER_SINKS, 'deadLetter', 'dead letters'],
    ['Tables', TABLES, 'customers', 'table'],
  ];
  const blocks = [
    '# Connectors',
    "<!-- Generated from the connectors' declarations. Rewrite it with `npx vitest run -u test/project`. -->",
    "Every key of a [stream's](streams.md) `source`, `sink` and `deadLetter`. `labels.source` and a learner's `trainOn` take\nany source, and `shadow.sink` takes any sink. Each entry of [`tables`](tables.md#live-tables) takes any table.",
    ...roles.flatMap(([heading, connectors, key, noun]) => [
      `## ${heading}`,
      ...connectors.flatMap((connector) => connectorSection(connector, key, noun)),
    ]),
  ];
  await expect(`${blocks.join('\n\n')}\n`).toMatchFileSnapshot(join(ROOT, 'docs/connectors.md'));
});

test.each(Object.keys(SCHEMAS))('the JSON Schema of a %s spec is as declared', async (kind) => {
  const text = `${JSON.stringify({ title: `Scoreline ${kind} spec`, ...SCHEMAS[kind] }, null, 1)}\n`;
  await expect(text).toMatchFileSnapshot(join(ROOT, `docs/schemas/${kind}.json`));
});

test('another validator accepts every example by those schemas, and refuses a misspelt key', () => {
  // YAML can spell infinity, which JSON cannot.
  const ajv = new Ajv({ strict: false, validateFormats: false });
  const validators = { pipeline: ajv.compile(SCHEMAS.pipeline), stream: ajv.compile(SCHEMAS.stream) };
  const files = globSync('examples/*.yaml', { cwd: ROOT });
  expect(files.length).toBeGreaterThan(5);
  for (const file of files) {
    const spec = parse(readFileSync(join(ROOT, file), 'utf8'));
    const validate = spec.stages ? validators.pipeline : validators.stream;
    expect(validate(spec) || validate.errors, file).toBe(true);
    const [inner, ...others] = spec.stages ?? [spec.source];
    const misspelt = { ...inner, inputKol: 'x' };
    expect(
      validate({ ...spec, ...(spec.stages ? { stages: [misspelt, ...others] } : { source: misspelt }) }),
      file,
    ).toBe(false);
  }
});

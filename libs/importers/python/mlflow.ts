import { existsSync } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { enforceLimit, messageOf, quote, ScorelineError } from '../../core/index.ts';
import type { ScalarType } from '../../frame/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';

const MANIFEST = 'MLmodel';

/** For each flavor that can be imported, the key that names its file. */
const FILE_KEYS = {
  sklearn: 'pickled_model',
  xgboost: 'data',
  lightgbm: 'data',
  onnx: 'data',
  spark: 'model_data',
} as const;

type Flavor = keyof typeof FILE_KEYS;

const TYPES = new Map<string | undefined, ScalarType>([
  ['boolean', 'boolean'],
  ['integer', 'long'],
  ['long', 'long'],
  ['float', 'double'],
  ['double', 'double'],
  ['string', 'string'],
  ['datetime', 'timestamp'],
]);

const manifestSchema = z.object({
  flavors: z.record(z.string(), z.record(z.string(), z.unknown()).nullable()),
  /** The inputs are JSON, inside the YAML. */
  signature: z.object({ inputs: z.string().nullish() }).nullish(),
});

const inputsSchema = z.array(
  z.object({ name: z.union([z.string(), z.number()]).nullish(), type: z.string().optional() }),
);

/** What an MLflow model's folder says of itself. */
export interface MlflowModel {
  readonly flavor: Flavor;
  /** The file to import or, for Spark, the folder. */
  readonly path: string;
  /** The signature's inputs in order, if each is a plain column with a name. */
  readonly features?: readonly string[];
  readonly types: Readonly<Record<string, ScalarType>>;
}

export const isMlflowFolder = (folder: string): boolean => existsSync(join(folder, MANIFEST));

/** Neither `..` nor a symbolic link may lead out of the folder. */
async function inside(folder: string, name: string): Promise<string> {
  const root = await realpath(folder);
  const check = (path: string): string => {
    const way = relative(root, path);
    if (way === '' || isAbsolute(way) || way.split(sep)[0] === '..')
      throw new ScorelineError('BAD_MODEL', `The MLflow model's ${quote(name)} is not inside its folder`);
    return path;
  };
  const found = await realpath(check(resolve(root, name))).catch(() => {
    throw new ScorelineError('FILE_NOT_FOUND', `The MLflow model's folder lacks ${quote(name)}`);
  });
  return check(found);
}

function parsed<T>(read: () => unknown, schema: z.ZodType<T>): T {
  let value: unknown;
  try {
    value = read();
  } catch (cause) {
    throw new ScorelineError('BAD_MODEL', `${MANIFEST} cannot be read: ${messageOf(cause).split('\n')[0]}`, { cause });
  }
  return checkSpec(value, schema, MANIFEST, { code: 'BAD_MODEL' });
}

function signatureOf(json: string): Pick<MlflowModel, 'features' | 'types'> {
  const inputs = parsed(() => JSON.parse(json), inputsSchema);
  const columns = inputs.flatMap(({ name, type }): [string, ScalarType][] => {
    const scalar = TYPES.get(type);
    return name === null || name === undefined || !scalar ? [] : [[String(name), scalar]];
  });
  const isWhole = columns.length > 0 && columns.length === inputs.length;
  return { features: isWhole ? columns.map(([name]) => name) : undefined, types: Object.fromEntries(columns) };
}

export async function readMlflow(folder: string): Promise<MlflowModel> {
  const manifest = await inside(folder, MANIFEST);
  const stats = await stat(manifest);
  if (!stats.isFile()) throw new ScorelineError('BAD_MODEL', `${MANIFEST} is not a file`);
  enforceLimit(IMPORT_LIMITS.manifestBytes, stats.size, MANIFEST);
  const text = await readFile(manifest, 'utf8');
  // Looking for repeated keys takes time with the square of their number.
  const { flavors, signature } = parsed(() => parse(text, { logLevel: 'error', uniqueKeys: false }), manifestSchema);

  const flavor = (Object.keys(FILE_KEYS) as Flavor[]).find((name) => Object.hasOwn(flavors, name));
  if (!flavor) {
    const own = Object.keys(flavors).find((name) => name !== 'python_function') ?? 'python_function';
    throw new ScorelineError(
      'UNSUPPORTED',
      `The MLflow model has the flavor ${quote(own)}, and only ${Object.keys(FILE_KEYS).join(', ')} can be imported. Export it to ONNX, or run mlflow models serve and call that with a RemoteModel stage`,
    );
  }
  const name = flavors[flavor]?.[FILE_KEYS[flavor]];
  if (typeof name !== 'string')
    throw new ScorelineError(
      'BAD_MODEL',
      `${MANIFEST} does not name its model in flavors.${flavor}.${FILE_KEYS[flavor]}`,
    );
  return { flavor, path: await inside(folder, name), ...signatureOf(signature?.inputs ?? '[]') };
}

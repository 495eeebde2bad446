import { mkdtemp, readdir, readFile, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { enforceLimit, messageOf, ScorelineError } from '../core/index.ts';
import { isArtifact, Model } from '../ml/index.ts';
import { decodeSpec } from '../spec/index.ts';
import { unzip } from './archive.ts';
import { withLabels } from './labels.ts';
import { importLightGBM } from './lightgbm.ts';
import { IMPORT_LIMITS } from './limits.ts';
import { importOnnx, isOnnx } from './onnx/index.ts';
import type { ImportOptions } from './options.ts';
import { importSpark } from './spark/import.ts';
import { isSparkFolder } from './spark/saved.ts';
import { importXGBoost } from './xgboost/import.ts';
import { isUbjson } from './xgboost/ubjson.ts';

const RESAVE =
  'Load it in Python, and save it with save_model("model.json") for XGBoost, or save_model("model.txt") for LightGBM';

/** What people pass by mistake, by its first bytes. */
const REFUSED: readonly [start: RegExp, advice: string][] = [
  [/^(?:\x80[^\x20-\xff]|ccopy_reg)/, `is a Python pickle, which could run any code and is never opened. ${RESAVE}`],
  [/^(?:binf|CONFIG-offset|bs64)/, `is in XGBoost's old binary format. ${RESAVE}`],
  [/^(?:booster\[|\[\s*\{\s*"nodeid")/, `is a dump of XGBoost's trees, which lacks its objective. ${RESAVE}`],
  [/^\{\s*"name":\s*"tree"/, `is a dump of a LightGBM model. ${RESAVE}`],
  [/^.\x8b/, 'is compressed with gzip. Unpack it, or zip the model'],
];

async function importFile(path: string, options: ImportOptions, unpacked: boolean): Promise<Model> {
  const bytes = await readFile(path);
  const head = bytes.toString('latin1', 0, 64);
  if (isArtifact(bytes)) return Model.fromBytes(bytes);
  if (isOnnx(bytes)) return importOnnx(bytes, options);
  if (head.startsWith('PK') && !unpacked) return importZip(bytes, options);
  const refused = REFUSED.find(([start]) => start.test(head));
  if (refused) throw new ScorelineError('UNSUPPORTED', `The file ${refused[1]}`);

  const text = isUbjson(bytes) ? bytes : Buffer.from((await decodeSpec(bytes)).trimStart());
  if (/^tree\r?\n/.test(text.toString('latin1', 0, 6))) return importLightGBM(text, options);
  if (text[0] === 0x7b) return importXGBoost(text, options);
  const formats =
    "a Spark model's folder or zip, XGBoost's JSON or UBJSON, LightGBM's text, or an exported Scoreline model";
  throw new ScorelineError('UNSUPPORTED', `The file is not a model that can be imported. Give ${formats}`);
}

async function importZip(bytes: Buffer, options: ImportOptions): Promise<Model> {
  const folder = await mkdtemp(join(tmpdir(), 'scoreline-import-'));
  try {
    await unzip(bytes, folder);
    return await importPath(folder, options, true);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function importPath(path: string, options: ImportOptions, unpacked: boolean): Promise<Model> {
  const stats = await stat(path).catch(() => {
    throw new ScorelineError('FILE_NOT_FOUND', `There is no file or folder ${path}`);
  });
  if (stats.isFile()) {
    enforceLimit(IMPORT_LIMITS.fileBytes, stats.size, 'The model');
    return importFile(path, options, unpacked);
  }
  if (isSparkFolder(path)) return importSpark(path, options);
  // Zip tools wrap a model in a folder, and MLflow keeps Spark's under sparkml.
  const inner = (await readdir(path)).filter((name) => !/^[._]/.test(name));
  const candidates = inner.length === 1 ? inner : inner.filter((name) => isSparkFolder(join(path, name)));
  if (candidates.length === 1) return importPath(join(path, candidates[0]), options, unpacked);
  throw new ScorelineError(
    'UNSUPPORTED',
    "The folder is not a saved Spark model, which has a folder called metadata. Name the model's own folder or file",
  );
}

/** Recognises a saved model's format, and converts it. Whatever cannot be reproduced exactly is refused. */
export async function importModel(paths: string | readonly string[], options: ImportOptions = {}): Promise<Model> {
  const [path, ...rest] = [paths].flat();
  if (rest.length > 0) throw new ScorelineError('UNSUPPORTED', 'These models cannot be chained');
  const model = await importPath(path, options, false).catch((cause: unknown) => {
    // A converter trusts whatever passed its schema, so an unexpected error inside it also means a damaged model.
    if (cause instanceof ScorelineError || (cause instanceof Error && 'syscall' in cause)) throw cause;
    throw new ScorelineError('BAD_MODEL', `The model is damaged: ${messageOf(cause)}`, { cause });
  });
  if (options.missing !== undefined && !model.details.origin?.startsWith('XGBoost'))
    throw new ScorelineError('BAD_USAGE', '--missing applies to XGBoost models only');
  return withLabels(model, options);
}

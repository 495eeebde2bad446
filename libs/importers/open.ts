/* Recognises what a path holds. */
import { mkdtemp, readdir, readFile, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { enforceLimit, ScorelineError } from '../core/index.ts';
import { isArtifact, Model } from '../ml/index.ts';
import { decodeSpec } from '../spec/index.ts';
import { unzip } from './archive.ts';
import { importLightGBM } from './lightgbm.ts';
import { IMPORT_LIMITS } from './limits.ts';
import { importOnnx, isOnnx } from './onnx/index.ts';
import { isMlflowFolder, isPythonFile, readMlflow, readPython, refuseForeign } from './python/index.ts';
import { type Bundle, bundleOf } from './sklearn/bundle.ts';
import type { OpenModel } from './sklearn/chain.ts';
import type { SparkFolder } from './spark/import.ts';
import { isSparkFolder } from './spark/saved.ts';
import { isXGBoostBinary } from './xgboost/binary.ts';
import { importXGBoost } from './xgboost/import.ts';
import { isUbjson } from './xgboost/ubjson.ts';

/** Python's objects and Spark's folders can be joined with others of their kind. Any other model is whole. */
export type Source = Bundle | SparkFolder | OpenModel;

export const isSpark = (source: unknown): source is SparkFolder =>
  typeof source === 'object' && source !== null && 'folder' in source;

const RESAVE =
  'Load it in Python, and save it with save_model("model.json") for XGBoost, or save_model("model.txt") for LightGBM';

/** What people pass by mistake, by its first bytes. */
const REFUSED: readonly [start: RegExp, advice: string][] = [
  [/^(?:booster\[|\[\s*\{\s*"nodeid")/, `is a dump of XGBoost's trees, which lacks its objective. ${RESAVE}`],
  [/^\{\s*"name":\s*"tree"/, `is a dump of a LightGBM model. ${RESAVE}`],
];

const FORMATS =
  "a pickle, a joblib or skops file, an MLflow model's folder, an ONNX file, a Spark model's folder or zip, a model that XGBoost or LightGBM saved, or an exported Scoreline model";

async function openFile(bytes: Buffer): Promise<Bundle | OpenModel> {
  if (isArtifact(bytes)) return async () => Model.fromBytes(bytes);
  if (isOnnx(bytes)) return (options) => importOnnx(bytes, options);
  if (isPythonFile(bytes)) return bundleOf(await readPython(bytes));
  if (isXGBoostBinary(bytes) || isUbjson(bytes)) return async (options) => importXGBoost(bytes, options);
  const refused = REFUSED.find(([start]) => start.test(bytes.toString('latin1', 0, 64)));
  if (refused) throw new ScorelineError('UNSUPPORTED', `The file ${refused[1]}`);

  const text = Buffer.from((await decodeSpec(bytes)).trimStart());
  if (/^tree\r?\n/.test(text.toString('latin1', 0, 6))) return async (options) => importLightGBM(text, options);
  if (text[0] === 0x7b) return async (options) => importXGBoost(text, options);
  throw new ScorelineError('UNSUPPORTED', `The file is not a model that can be imported. Give ${FORMATS}`);
}

/** The signature gives what the model's own file may lack: the names of the features and, for Spark, their types. */
async function openMlflow(folder: string): Promise<Source> {
  const { flavor, path, features, types } = await readMlflow(folder);
  if (flavor === 'spark') return { name: basename(folder), folder: path, types };
  const source = await openFile(await readModelFile(path));
  if (typeof source !== 'function') return { ...source, features: features ?? source.features };
  return (options) => source({ ...options, features: options.features ?? features });
}

async function readModelFile(path: string): Promise<Buffer> {
  enforceLimit(IMPORT_LIMITS.fileBytes, (await stat(path)).size, 'The model');
  const bytes = await readFile(path);
  refuseForeign(bytes);
  return bytes;
}

/** A zip is unpacked into a new folder, which is added to `temporary` for the caller to remove. */
export async function openPath(path: string, temporary: string[], unpacked = false): Promise<Source> {
  const stats = await stat(path).catch(() => {
    throw new ScorelineError('FILE_NOT_FOUND', `There is no file or folder ${path}`);
  });
  if (stats.isFile()) {
    const bytes = await readModelFile(path);
    if (unpacked || bytes.toString('latin1', 0, 2) !== 'PK' || isPythonFile(bytes)) return openFile(bytes);
    const folder = await mkdtemp(join(tmpdir(), 'scoreline-import-'));
    temporary.push(folder);
    await unzip(bytes, folder);
    const source = await openPath(folder, temporary, true);
    return isSpark(source) ? { ...source, name: basename(path) } : source;
  }
  if (isSparkFolder(path)) return { name: basename(path), folder: path };
  if (isMlflowFolder(path)) return openMlflow(path);
  // Zip tools wrap a model in a folder.
  const inner = (await readdir(path)).filter((name) => !/^[._]/.test(name));
  const isModel = (name: string): boolean => isSparkFolder(join(path, name)) || isMlflowFolder(join(path, name));
  const candidates = inner.length === 1 ? inner : inner.filter(isModel);
  if (candidates.length === 1) return openPath(join(path, candidates[0]), temporary, unpacked);
  throw new ScorelineError(
    'UNSUPPORTED',
    "The folder is not a saved Spark model, which has a folder called metadata, or an MLflow model, which has a file called MLmodel. Name the model's own folder or file",
  );
}

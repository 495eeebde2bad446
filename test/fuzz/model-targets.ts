import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { ROOT } from '../../deploy/local/index.ts';
import type { Random } from '../../libs/core/index.ts';
import { fromRows, Verdicts } from '../../libs/frame/index.ts';
import { readZip, unzip } from '../../libs/importers/archive.ts';
import { importModel } from '../../libs/importers/index.ts';
import { readPython } from '../../libs/importers/python/index.ts';
import { pack, unpack } from '../../libs/ml/artifact/container.ts';
import { Model } from '../../libs/ml/index.ts';
import { openRegistry, restoreRegistry } from '../../libs/registry/index.ts';
import { build, SCORING_STAGES } from '../libs/ml/stages/examples.ts';
import { zipOf } from '../support/zip.ts';
import { mutateBytes, mutateText, mutateValue, pick } from './mutate.ts';
import { contentsIn, filesIn } from './seeds.ts';
import { type FuzzTarget, throwInternal } from './target.ts';

type ModelParts = Parameters<typeof Model.fromStages>[0];

const RELEASE = join(ROOT, 'test/compatibility/fixtures/0.1.0');
const INPUTS = [0, 1, 2, -1, 0.5, 40, 1e30, Number.NaN, null, 'red', 'a'];

/** A model that loads must also score, explain itself and be saved. */
export function use(model: Model, random: Random): void {
  const plan = model.plan();
  const record = () => Object.fromEntries(plan.reads.map(({ name }) => [name, pick(INPUTS, random)]));
  const records = Array.from({ length: plan.reads.length > 1000 ? 1 : 20 }, record);
  const verdicts = new Verdicts(records.length);
  plan.score(fromRows(records, plan.reads, verdicts), verdicts);
  throwInternal(verdicts);
  model.explain(10);
  model.toBytes();
}

async function unzipped(zip: Buffer, folder: string): Promise<string> {
  mkdirSync(folder, { recursive: true });
  await unzip(zip, folder);
  return folder;
}

/** The models that a peer saved, as the importers' tests have recorded them. */
async function recorded(peers: string[], pattern: RegExp, folder: string, maxBytes = 25_000): Promise<Buffer[]> {
  for (const peer of peers)
    await unzipped(
      readFileSync(join(ROOT, `test/libs/importers/recorded/${peer}.zip`)),
      join(folder, 'recorded', peer),
    );
  return contentsIn(join(folder, 'recorded'), pattern).filter((bytes) => bytes.length < maxBytes);
}

const importTarget = (
  cases: number,
  peers: string[],
  pattern: RegExp,
  mutate: (seed: Buffer, random: Random) => string | Buffer,
): FuzzTarget => ({
  cases,
  async prepare(folder) {
    const seeds = await recorded(peers, pattern, folder);
    return async (random) => {
      writeFileSync(join(folder, 'model'), mutate(pick(seeds, random), random));
      use(await importModel(join(folder, 'model')), random);
    };
  },
});

/** XGBoost writes NaN, which is not JSON. */
function mutateJson(seed: Buffer, random: Random): string {
  const text = String(seed);
  if (text.includes('NaN') || random.below(4) === 0) return mutateText(text, random);
  return JSON.stringify(mutateValue(JSON.parse(text), random));
}

/** Damages one line of a backup, or the stored record inside it. */
function mutateBackup(text: string, random: Random): string {
  const lines = text.trim().split('\n');
  const at = random.below(lines.length);
  const line = JSON.parse(lines[at]);
  if (!line.value || random.below(3) === 0)
    return lines.with(at, mutateJson(Buffer.from(lines[at]), random)).join('\n');
  const record = Buffer.from(line.value, 'base64');
  const mutated = line.key[0] === 'artifacts' ? mutateBytes(record, random) : Buffer.from(mutateJson(record, random));
  return lines.with(at, JSON.stringify({ ...line, value: mutated.toString('base64') })).join('\n');
}

const PYTHON_PEERS = ['files-sklearn-0.22', 'files-sklearn-1.9'];

const pythonTarget = (cases: number, pattern: RegExp): FuzzTarget => ({
  cases,
  async prepare(folder) {
    const seeds = await recorded(PYTHON_PEERS, pattern, folder);
    return (random) => readPython(mutateBytes(pick(seeds, random), random));
  },
});

export const targets: Record<string, FuzzTarget> = {
  pickles: pythonTarget(200, /\.(pkl|cloudpickle)$/),
  'joblib files': pythonTarget(100, /\.joblib$/),

  'compressed pickles': {
    cases: 100,
    async prepare(folder) {
      const compressed = await recorded(PYTHON_PEERS, /\.(joblib|pkl)\.\w+$/, folder);
      const plain = contentsIn(folder, /values\.joblib$/);
      // Checksums refuse nearly all damage, so some is done before compressing.
      const recompressed = (random: Random) => gzipSync(mutateBytes(pick(plain, random), random));
      return (random) =>
        readPython(random.below(3) ? mutateBytes(pick(compressed, random), random) : recompressed(random));
    },
  },

  'skops files': {
    cases: 40,
    async prepare(folder) {
      const zips = await recorded(PYTHON_PEERS, /\.skops$/, folder, 300_000);
      const seeds = await Promise.all(zips.map((zip) => readZip(zip, () => {})));
      return (random) => {
        if (random.below(8) === 0) return readPython(mutateBytes(pick(zips, random), random));
        const files = Object.fromEntries(pick(seeds, random));
        const name = random.below(3) ? 'schema.json' : pick(Object.keys(files), random);
        const mutate = name === 'schema.json' ? mutateJson : mutateBytes;
        return readPython(zipOf({ ...files, [name]: mutate(files[name], random) }));
      };
    },
  },

  // The release's fixtures have none of the stages that came after it.
  'saved states of every stage': {
    cases: 200,
    prepare() {
      const seeds = SCORING_STAGES.map((stage) => unpack(build(stage).model.toBytes()) as ModelParts);
      return (random) => {
        const body = pick(seeds, random);
        const last = body.stages.at(-1);
        const stages = body.stages.with(-1, { ...last, state: mutateValue(last.state, random) });
        use(Model.fromBytes(resaved({ ...body, stages }) ?? pack({ ...body, stages })), random);
      };
    },
  },

  'saved models': {
    cases: 120,
    prepare() {
      const seeds = contentsIn(join(RELEASE, 'models'), /\.model$/);
      return (random) => {
        const seed = pick(seeds, random);
        if (random.below(10) === 0) return use(Model.fromBytes(mutateBytes(seed, random)), random);
        const body = unpack(seed) as ModelParts;
        // Packing mends the checksum.
        if (random.below(2)) return use(Model.fromBytes(pack(mutateValue(body, random))), random);
        // Whoever can mend the checksum can mend the self-check too, which saving the changed stages does.
        const stages = mutateValue(body.stages, random);
        use(Model.fromBytes(resaved({ ...body, stages }) ?? pack({ ...body, stages })), random);
      };
    },
  },

  'XGBoost JSON models': importTarget(50, ['xgboost-3.1', 'xgboost-1.3'], /\.json$/, mutateJson),
  'XGBoost UBJSON models': importTarget(60, ['xgboost-3.1'], /\.ubj$/, mutateBytes),
  'LightGBM models': importTarget(50, ['lightgbm'], /\.txt$/, (seed, random) => mutateText(String(seed), random)),
  'zipped Spark models': importTarget(20, ['spark-4'], /(bare-\w+|kmeans-\w+)\.zip$/, mutateBytes),

  'Spark folders': {
    cases: 15,
    async prepare(folder) {
      const models: { path: string; files: string[] }[] = [];
      for (const zip of await recorded(['spark-4'], /\.zip$/, folder)) {
        const path = await unzipped(zip, join(folder, String(models.length)));
        models.push({ path, files: filesIn(path, /(^|\/)part-[^/]*$/) });
      }
      return async (random) => {
        const { path, files } = pick(models, random);
        const file = pick(files, random);
        const seed = readFileSync(file);
        const inPlace = () => Buffer.concat([mutateBytes(seed, random)], seed.length);
        writeFileSync(file, file.endsWith('.parquet') ? inPlace() : mutateJson(seed, random));
        use(await importModel(path).finally(() => writeFileSync(file, seed)), random);
      };
    },
  },

  'registry backups': {
    cases: 10,
    prepare(folder) {
      const seed = readFileSync(join(RELEASE, 'backup.gz'));
      const [file, location] = [join(folder, 'backup.gz'), join(folder, 'registry')];
      return async (random) => {
        rmSync(location, { recursive: true, force: true });
        writeFileSync(
          file,
          random.below(8) ? gzipSync(mutateBackup(String(gunzipSync(seed)), random)) : mutateBytes(seed, random),
        );
        await restoreRegistry(location, file);
        const registry = await openRegistry(location);
        try {
          for (const { name } of await registry.models()) {
            await registry.history(name);
            for (const { version } of await registry.versions(name)) await registry.find({ name, version });
          }
        } finally {
          await registry.close();
        }
      };
    },
  },
};

function resaved(parts: ModelParts): Buffer | undefined {
  try {
    return Model.fromStages(parts).toBytes();
  } catch {
    // `fromStages` trusts its caller. Loading must refuse the same stages with a code.
    return undefined;
  }
}

import { z } from 'zod';
import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { ML_LIMITS } from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { type Converted, pickParams } from './converter.ts';
import { sparkVector } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';

/** A leaf's index is its cluster, and the other nodes' are negative. */
const nodeSchema = z.object({
  index: z.int(),
  center: z.looseObject({ size: z.int().min(0).nullish() }),
  children: z.array(z.int()).nullish(),
});

/** Before Spark 2.4 there was no choice of measure. */
const treeSchema = z.object({ rootId: z.int(), distanceMeasure: z.string().optional() });

function parsed(bytes: Buffer | undefined): unknown {
  try {
    return JSON.parse(String(bytes));
  } catch {
    throw new ScorelineError(
      'BAD_MODEL',
      "BisectingKMeansModel's data/metadata is missing or cut short. Copy the whole folder that Spark saved",
    );
  }
}

/** Its data is a model of the older RDD library, with metadata of its own. */
export async function convertBisectingKMeans(saved: SavedStage): Promise<Converted> {
  const { rootId, distanceMeasure = saved.params.distanceMeasure } = checkSpec(
    parsed(await saved.bytes('data/metadata')),
    treeSchema,
    `${saved.name}/data/metadata`,
    { code: 'BAD_MODEL' },
  );
  const unplaced = new Map((await saved.rows(nodeSchema, 'data/data')).map((node) => [node.index, node]));
  const nodes: z.output<typeof nodeSchema>[] = [];
  // A node is placed only once, so a cycle ends here too.
  const place = (index: number): number => {
    const node = unplaced.get(index);
    if (!node)
      throw new ScorelineError(
        'BAD_MODEL',
        `${saved.name} lacks node ${index} of its tree. Copy all of its part files`,
      );
    unplaced.delete(index);
    return nodes.push(node) - 1;
  };
  place(rootId);
  const children: number[][] = [];
  for (const node of nodes) children.push((node.children ?? []).map(place));
  // Before they are expanded, since a sparse centre of a few bytes can stand for millions of coordinates.
  enforceLimit(
    ML_LIMITS.coefficients,
    nodes.reduce((sum, { center }) => sum + (center.size ?? 0), 0),
    saved.name,
  );
  const centers = nodes.map(({ center }) =>
    checkSpec(center, sparkVector, `${saved.name}'s centre`, { code: 'BAD_MODEL' }),
  );
  return {
    type: 'BisectingKMeans',
    params: { ...pickParams(saved, 'featuresCol', 'predictionCol'), distanceMeasure },
    state: { centers, children, clusters: nodes.map(({ index }) => index) },
    width: centers[0].length,
  };
}

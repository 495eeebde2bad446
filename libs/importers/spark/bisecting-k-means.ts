import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { type Converted, pickParams } from './converter.ts';
import { expandCenters, savedCenter } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';

/** A leaf's index is its cluster, and the other nodes' are negative. */
const nodeSchema = z.object({
  index: z.int(),
  center: savedCenter,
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
  const centers = expandCenters(
    nodes.map(({ center }) => center),
    saved.name,
  );
  return {
    type: 'BisectingKMeans',
    params: { ...pickParams(saved, 'featuresCol', 'predictionCol'), distanceMeasure },
    state: { centers, children, clusters: nodes.map(({ index }) => index) },
    width: centers[0].length,
  };
}

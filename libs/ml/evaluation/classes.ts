import type { Pipeline } from '../pipeline/pipeline.ts';
import type { Signature } from '../servable.ts';
import { classIndex } from '../stages/labels/class-index.ts';
import { labelMatcher, numberInLabel } from '../stages/labels/matcher.ts';

export { labelMatcher, numberInLabel } from '../stages/labels/matcher.ts';

/** A classifier's classes, unless they are only numbered. */
export function namedClasses({ signature }: { readonly signature: Signature }): readonly string[] | undefined {
  return signature.outputs.includes('predictedLabel') ? signature.classes : undefined;
}

/** For each of a classifier's classes: its name, and any other label that means it. */
export function labelsByClass({ classes = [] }: Signature, pipeline?: Pipeline): string[][] {
  const stage = pipeline?.stages.find(({ type, params }) => {
    return type === classIndex.type && classIndex.params.parse(params).outputCol === pipeline.predictor?.labelCol;
  });
  if (stage) return classIndex.params.parse(stage.params).classes;
  // As in `evaluate`: the classes of an anomaly detector or a remote model are only words for the numbers that data holds.
  const { detectsAnomalies, classes: given } = pipeline?.predictor ?? {};
  const numbered = given
    ? given.every((name) => numberInLabel(name) === undefined)
    : detectsAnomalies && classes.join() === 'normal,anomaly';
  return classes.map((name, index) => (numbered ? [name, String(index)] : [name]));
}

/** The index of the class that a label means. */
export function findClass(model: { signature: Signature; pipeline?: Pipeline }, label: string): number | undefined {
  return labelMatcher(labelsByClass(model.signature, model.pipeline))(label);
}

import type { Pipeline } from '../pipeline/pipeline.ts';
import type { Signature } from '../servable.ts';
import { classIndex } from '../stages/labels/class-index.ts';

export { classFinder, numberInLabel } from '../stages/labels/class-finder.ts';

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
  // An anomaly detector is measured against a flag, as it is in training.
  const takesFlags = pipeline?.predictor?.detectsAnomalies && classes.join() === 'normal,anomaly';
  return classes.map((name, index) => (takesFlags ? [name, String(index)] : [name]));
}

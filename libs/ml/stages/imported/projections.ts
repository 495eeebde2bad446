import { z } from 'zod';
import { denseVector } from '../../../frame/index.ts';
import { margins } from '../../math/products.ts';
import { defineStage } from '../../stage.ts';
import { rescale } from '../features/rescale.ts';
import { checkState, doubles, inputCol, outputCol, pairWiring, vectorInput } from '../shared/index.ts';

export const pca = defineStage({
  type: 'PCA',
  summary: 'Projects a vector onto principal components. As in Spark, it is not centred first.',
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ components: z.array(doubles).min(1) }),
  example: { inputCol: 'features', outputCol: 'projected' },
  wiring: pairWiring,
  load({ inputCol, outputCol }, { components }) {
    const { length: width } = components[0];
    checkState(
      components.every(({ length }) => length === width),
      'the components differ in length',
    );
    return (frame) => {
      const vector = vectorInput(frame, inputCol, width);
      const projected = components.map((component) => margins(vector, component, 0));
      return frame.with([[outputCol, denseVector(outputCol, frame.length, projected)]]);
    };
  },
});

export const maxAbsScaler = defineStage({
  type: 'MaxAbsScaler',
  summary: 'Divides each slot by the largest size that it had in training.',
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ maxAbs: doubles }),
  example: { inputCol: 'features', outputCol: 'scaled' },
  wiring: pairWiring,
  load: (params, { maxAbs }) =>
    rescale(
      params,
      maxAbs.map((size) => ({ origin: 0, factor: size === 0 ? 1 : 1 / size, base: 0 })),
    ),
});

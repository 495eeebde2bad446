import { z } from 'zod';
import { denseVector } from '../../../frame/index.ts';
import { margins } from '../../math/products.ts';
import { defineStage } from '../../stage.ts';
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

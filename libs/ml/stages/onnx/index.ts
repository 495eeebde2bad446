import type { Stage } from '../../stage.ts';
import { onnxModel, onnxTransformer } from './onnx-model.ts';

export { classCountOf, type OnnxReading } from './reading.ts';
export {
  ONNX,
  ONNX_COLUMN_TYPES,
  type OnnxApi,
  type OnnxLayout,
  type OnnxSession,
  type OnnxType,
  type OnnxValues,
} from './runtime.ts';

export const onnxStages: readonly Stage[] = [onnxModel, onnxTransformer];

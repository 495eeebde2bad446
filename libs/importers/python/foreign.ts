import { ScorelineError } from '../../core/index.ts';

const EXPORTS = {
  PyTorch: 'torch.onnx.export',
  Keras: 'model.export("model.onnx", format="onnx")',
} as const;

/** The refusal of a neural network in its framework's own format, which needs that framework to run. */
export function foreign(framework: keyof typeof EXPORTS): ScorelineError {
  return new ScorelineError(
    'UNSUPPORTED',
    `The file is a ${framework} model. Export it to ONNX with ${EXPORTS[framework]} and import that, or call your own model server with a RemoteModel stage`,
  );
}

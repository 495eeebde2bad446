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

/** In a zip's directory, one file's name is followed by the next record. */
const zipHas = (bytes: Buffer, ...names: string[]): boolean => names.every((name) => bytes.includes(`${name}PK`));

/** Refuses what is often found under a model's name, and is not a model that can be read. */
export function refuseForeign(bytes: Buffer): void {
  const start = bytes.toString('latin1', 0, 64);
  if (/^version https:\/\/(?:git-lfs|hawser)\./.test(start))
    throw new ScorelineError(
      'BAD_FILE',
      'The file is a Git LFS pointer, and not the model. Fetch that with git lfs pull',
    );
  if (start.startsWith('\x89HDF\r\n')) throw foreign('Keras');
  if (start.startsWith('ZF0x'))
    throw new ScorelineError('UNSUPPORTED', 'The file is from joblib 0.9 or older. Save it again with a newer release');
  if (!start.startsWith('PK')) return;
  if (zipHas(bytes, '/data.pkl', '/version')) throw foreign('PyTorch');
  if (zipHas(bytes, 'config.json', 'model.weights.h5')) throw foreign('Keras');
}

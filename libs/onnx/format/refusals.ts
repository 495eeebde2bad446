import { quote, ScorelineError } from '../../core/index.ts';
import type { Node, OnnxModel } from './model.ts';

const STANDARD_DOMAINS = ['', 'ai.onnx', 'ai.onnx.ml'];
const RANDOM = /^(?:Random(?:Normal|Uniform)(?:Like)?|Bernoulli|Multinomial)$/;
const MAX_LISTED = 12;

const fullName = ({ domain, operator }: Pick<Node, 'domain' | 'operator'>): string =>
  domain === '' ? operator : `${domain}.${operator}`;

function listed(names: readonly string[]): string {
  const distinct = [...new Set(names)];
  const more = distinct.length > MAX_LISTED ? `, and ${distinct.length - MAX_LISTED} more` : '';
  return distinct.slice(0, MAX_LISTED).map(quote).join(', ') + more;
}

/** Refuses a model that is not whole in its one file, needs code from outside the standard, or cannot repeat itself. */
export function refuseUnsupportedParts({ allNodes, functions, externalFiles }: OnnxModel): void {
  const key = ({ domain, operator }: Pick<Node, 'domain' | 'operator'>): string => JSON.stringify([domain, operator]);
  const defined = new Set(functions.map(key));
  const custom = allNodes.filter((node) => !STANDARD_DOMAINS.includes(node.domain) && !defined.has(key(node)));
  const random = allNodes.filter(({ operator }) => RANDOM.test(operator));
  const problems = [
    externalFiles.length > 0 &&
      `It keeps tensors in external data files: ${listed(externalFiles)}. Save it as one file, with ` +
        'torch.onnx.export(..., external_data=False) or onnx.save(onnx.load("model.onnx"), "whole.onnx")',
    custom.length > 0 &&
      `It uses custom operators: ${listed(custom.map(fullName))}. Export it with those of ai.onnx and ai.onnx.ml alone, ` +
        'or call its own server with RemoteModel',
    random.length > 0 &&
      `It draws random numbers (${listed(random.map(fullName))}), so a record would score differently each time. ` +
        'Export it with no sampling',
  ].filter((problem) => problem !== false);
  if (problems.length > 0)
    throw new ScorelineError('UNSUPPORTED', `This ONNX model cannot be used. ${problems.join('. ')}`);
}

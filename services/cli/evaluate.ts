import { counted, formatTable, ScorelineError } from '../../libs/core/index.ts';
import { describeMalformed } from '../../libs/formats/index.ts';
import { checkThreshold, LookupCounts, type Model, tooFewWarning } from '../../libs/ml/index.ts';
import { loadModel, namedDecision } from '../../libs/models/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { evaluateFiles } from './evaluate-files.ts';
import { describePositive, metricRows, thresholdTable } from './metric-tables.ts';
import { confusionTable, paragraphs } from './model-tables.ts';
import { openForModel } from './open-for-model.ts';
import { type OutputFlags, reporting, withRegistry } from './output.ts';
import { leakWarnings, readBoundTables } from './tables.ts';

interface Flags extends OutputFlags {
  readonly registry: string;
  readonly table?: ReadonlyMap<string, string>;
  readonly threshold?: number;
}

function withThreshold(model: Model, threshold?: number): Model {
  if (threshold === undefined) return model;
  checkThreshold(model.signature, threshold);
  return model.deciding({ positive: model.decision?.positive ?? 1, threshold });
}

export function evaluateModel(ref: string, path: string, flags: Flags): Promise<void> {
  return reporting(flags, async (reporter) => {
    const loaded = await withRegistry(flags.registry, (registry) => loadModel(registry, ref));
    const model = withThreshold(loaded.model, flags.threshold);
    const data = await openForModel(model, { path, ...(await dataOptionsOf(flags)) }, reporter);
    const { signature } = model;
    if (signature.task === 'transformation')
      throw new ScorelineError('BAD_USAGE', `${ref} predicts nothing, so it has no metrics.`);
    if (model.infers && signature.task !== 'clustering' && model.pipeline.predictor?.labelCol === undefined)
      throw new ScorelineError('BAD_USAGE', `${ref} names no label, so it has no metrics. Give its stage a labelCol.`);
    const [tableFor, found] = [await readBoundTables(model, flags.table, reporter), new LookupCounts()];
    const { evaluation, failed, first } = await evaluateFiles(model, data, { tableFor, onLookup: found.add });
    found.report(reporter);
    const { rows, metrics, confusion, thresholds } = evaluation;
    if (rows === 0)
      throw new ScorelineError(
        'BAD_FILE',
        `No row of ${path} could be measured. ${first ?? 'It has none that the pipeline keeps'}`,
      );
    for (const warning of [
      describeMalformed(data),
      ...leakWarnings(model, tableFor),
      first && `The metrics leave out ${counted(failed, 'row')} that failed. The first: ${first}`,
      tooFewWarning(evaluation, signature.classes),
    ])
      if (warning) reporter.warn(warning);
    const decision = namedDecision(signature, model.decision);
    return {
      json: { rows, metrics, confusion, decision, thresholds },
      text: paragraphs(
        `${loaded.name}/${loaded.version} on ${counted(rows, 'row')}\n${describePositive(decision, confusion)}`,
        formatTable(['metric', 'value'], metricRows(Object.keys(metrics), metrics, decision)),
        confusionTable(signature.classes, confusion),
        thresholdTable('Other thresholds, on the same rows:', thresholds, metrics.threshold),
      ),
    };
  });
}

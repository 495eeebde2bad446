import { quote, ScorelineError } from '../../core/index.ts';
import type { Frame, NamedColumn, Verdicts } from '../../frame/index.ts';
import { History } from '../../sql/index.ts';
import { type EnrichContext, type Pass, shownName } from '../enrichment.ts';
import { cannotWait } from '../inference.ts';

/** The columns of its stage's input that a pass reads. */
export function inputsOf(pass: Pass): readonly string[] {
  return pass.kind === 'windows' ? pass.prepare(pass.columns).from : pass.from;
}

export function isSupplied({ supplies }: Pass, frame: Frame): boolean {
  return supplies.every((name) => frame.find(name));
}

export function historyFor(passes: readonly Pass[]): History {
  return new History(passes.flatMap((pass) => (pass.kind === 'windows' ? pass.features : [])));
}

/** For rows that are a whole data set, with nothing before them. */
export function wholeDataContext(passes: readonly Pass[]): EnrichContext {
  return { history: [{ history: historyFor(passes) }], sort: true };
}

/** Gives a pass's hidden columns. `frame` has its {@link inputsOf}. `isLast` says that no pass follows it. */
export function runPass(
  pass: Pass,
  frame: Frame,
  verdicts: Verdicts,
  context: EnrichContext,
  isLast = false,
): NamedColumn[] | Promise<NamedColumn[]> {
  if (pass.kind === 'lookup') return pass.run(frame, verdicts, context);
  if (pass.kind === 'inference') {
    if (context.sessions) return context.sessions.infer(pass, frame, verdicts);
    if (context.dryRun) return pass.placeholders(frame);
    throw cannotWait();
  }
  if (!context.history) {
    const feature = quote(shownName(pass.supplies[0]));
    throw new ScorelineError(
      'NO_HISTORY',
      `The model computes ${feature} from earlier records, and there are none here`,
    );
  }
  const prepared = pass.prepare(pass.columns).run(frame, verdicts);
  if (context.replaying && isLast) return pass.features.remember(prepared, verdicts, context.history);
  return pass.features.evaluate(prepared, verdicts, context.history, context.sort ?? false);
}

/** For a caller that has given no sessions and no table on another server, and so has nothing to wait for. */
export function atOnce<T>(result: T | Promise<T>): T {
  if (!(result instanceof Promise)) return result;
  throw new TypeError('A runtime or a table on another server was used by a caller that cannot wait');
}

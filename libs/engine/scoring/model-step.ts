import { scoreColumns } from '../../frame/index.ts';
import type { ModelFollower } from '../../models/index.ts';
import type { BatchDecoder } from '../batch-decoder.ts';
import type { PartialStreamSpec } from '../spec/keys.ts';
import type { Rows, Step } from '../step.ts';
import { canaryIncompatibility, requireCompatibleCanary } from './canary.ts';
import type { StreamColumns } from './columns.ts';
import { type Scored, scoreAll, scoreSplit } from './score.ts';
import { type FollowOptions, followModel, type Serving } from './serving.ts';
import { explanationsOf, scoreOf } from './shares.ts';

/** Both are absent in a stream with no model. */
export interface ScoredRows extends Rows {
  readonly scored?: Scored;
  readonly scoreMs?: number;
}

type CanarySpec = NonNullable<PartialStreamSpec['canary']>;

interface Canary extends CanarySpec {
  readonly follower: ModelFollower<Serving>;
}

/** Decodes the fields that the model reads, and scores them. A canary takes its share of the records. */
export class ModelStep implements Step {
  readonly primary: ModelFollower<Serving>;
  readonly #canary: Canary | undefined;
  readonly #columns: StreamColumns;

  private constructor(primary: ModelFollower<Serving>, canary: Canary | undefined, columns: StreamColumns) {
    this.primary = primary;
    this.#canary = canary;
    this.#columns = columns;
  }

  static async open(
    model: string,
    canary: CanarySpec | undefined,
    columns: StreamColumns,
    options: FollowOptions,
  ): Promise<ModelStep> {
    const primary = await followModel('primary', model, options);
    if (!canary) return new ModelStep(primary, undefined, columns);
    try {
      const check = (next: Serving): void => {
        requireCompatibleCanary(primary.current, next, canary.force);
        options.check?.(next, primary.current);
      };
      const follower = await followModel('canary', canary.model, { ...options, check });
      return new ModelStep(primary, { ...canary, follower }, columns);
    } catch (error) {
      await primary.stop();
      throw error;
    }
  }

  get followers(): ModelFollower<Serving>[] {
    return this.#canary ? [this.primary, this.#canary.follower] : [this.primary];
  }

  async apply({ input, frame }: Rows): Promise<ScoredRows> {
    const primary = this.primary.current;
    const [start, decodeMsBefore] = [performance.now(), input.decodeMs];
    const scored = await this.#score(input, primary);
    const { output, verdicts } = scored;
    const record = this.#columns.selectsAll ? (await input.decode(undefined)).frame : frame;
    return {
      input,
      frame: record.with([...output.values.columns, ...scoreColumns(output)]),
      score: this.#columns.needsScore ? scoreOf(scored) : undefined,
      explain: (wanted, explain) => explanationsOf(scored, wanted, explain),
      output: { ...output, values: output.values.select(this.#columns.shown(primary.signature)) },
      verdicts,
      scored,
      scoreMs: performance.now() - start - (input.decodeMs - decodeMsBefore),
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.followers.map((follower) => follower.stop()));
  }

  #score(input: BatchDecoder, primary: Serving): Promise<Scored> {
    if (!this.#canary) return scoreAll(input, primary);
    const { follower, force, percent } = this.#canary;
    // A version of another shape may have been forced in as the primary since the canary was checked.
    return canaryIncompatibility(primary.signature, follower.current.signature, force)
      ? scoreAll(input, primary)
      : scoreSplit(input, primary, follower.current, percent);
  }
}

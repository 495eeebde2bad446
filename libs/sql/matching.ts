import type { Matcher, RE2JS } from 're2js';
import { SQL_LIMITS } from './limits.ts';
import { OverLimit } from './series.ts';

const TOO_MUCH = new OverLimit(SQL_LIMITS.matchSteps);
const TOO_REPETITIVE = new OverLimit(SQL_LIMITS.extraSteps);
const FREE_PASSES = 16;

/**
 * Checks against the limits the work of matching a pattern against one value. A step is one character read against one
 * part of the pattern. `onePass` is the steps that one pass over the value may take.
 */
export function checkSteps(steps: number, onePass = steps): OverLimit | undefined {
  if (steps > SQL_LIMITS.matchSteps.max) return TOO_MUCH;
  return steps > FREE_PASSES * onePass + SQL_LIMITS.extraSteps.max ? TOO_REPETITIVE : undefined;
}

/** How re2js's engines read a text. It is not public, which is why the version of re2js is pinned. */
interface Input {
  step(at: number): number;
  context(at: number): number;
  index(engine: unknown, at: number): number;
  hasString(filter: unknown, at: number): boolean;
  hasAnyString(filter: unknown, at: number): boolean;
  prefixLength(engine: unknown): number;
  canCheckPrefix(): boolean;
  endPos(): number;
}

/** An input that notes how far one search reads. */
class WatchedInput implements Input {
  reach: number;
  readonly #input: Input;
  readonly #skipsFilter: boolean;

  constructor(input: Input, start: number, skipsFilter: boolean) {
    this.#input = input;
    this.#skipsFilter = skipsFilter;
    this.reach = start;
  }

  step(at: number): number {
    if (at > this.reach) this.reach = at;
    return this.#input.step(at);
  }

  // These two are the prefilter, which looks ahead for text that any match must hold.
  hasString(filter: unknown, at: number): boolean {
    return this.#skipsFilter || this.#input.hasString(filter, at);
  }

  hasAnyString(filter: unknown, at: number): boolean {
    return this.#skipsFilter || this.#input.hasAnyString(filter, at);
  }

  context(at: number): number {
    return this.#input.context(at);
  }

  index(engine: unknown, at: number): number {
    return this.#input.index(engine, at);
  }

  prefixLength(engine: unknown): number {
    return this.#input.prefixLength(engine);
  }

  canCheckPrefix(): boolean {
    return this.#input.canCheckPrefix();
  }

  endPos(): number {
    return this.#input.endPos();
  }
}

/** A compiled regular expression whose work on a value is counted, and so is refused alike on any machine. */
export class Regex {
  readonly compiled: RE2JS;
  /** The most steps that one character can take. Each of the engine's threads also copies the groups. */
  readonly #weight: number;
  /** These three are reset for each value. */
  #watching = false;
  #charactersRead = 0;
  #searches = 0;

  constructor(compiled: RE2JS) {
    this.compiled = compiled;
    this.#weight = compiled.programSize() * (1 + Math.floor(compiled.groupCount() / 16));
    const engine = compiled.re2();
    const execute = engine.executeEngine.bind(engine);
    engine.executeEngine = (input: Input, start: number, anchor: number, captures: number) => {
      if (!this.#watching) return execute(input, start, anchor, captures);
      // Run before every search, the prefilter would itself be quadratic.
      const watched = new WatchedInput(input, start, ++this.#searches > FREE_PASSES);
      const found = execute(watched, start, anchor, captures);
      this.#charactersRead += watched.reach - start;
      return found;
    };
  }

  test(text: string): boolean | OverLimit {
    this.#watching = false;
    return checkSteps(text.length * this.#weight) ?? this.compiled.test(text);
  }

  /**
   * Visits each match until `visit` returns false. One search is linear, but each of many can read to the end of the
   * text, as `a.*b|a` does on a run of a's.
   */
  eachMatch(text: string, visit: (match: Matcher) => boolean): OverLimit | undefined {
    const onePass = text.length * this.#weight;
    const matcher = this.compiled.matcher(text);
    // Most values are too short to pass the limit, even with two searches from every place to the end.
    this.#watching = 2 * (text.length + 1) * onePass > SQL_LIMITS.extraSteps.max;
    this.#charactersRead = 0;
    this.#searches = 0;
    let refusal = checkSteps(onePass);
    while (!refusal && matcher.find() && visit(matcher))
      refusal = checkSteps(this.#charactersRead * this.#weight, onePass);
    return refusal;
  }
}

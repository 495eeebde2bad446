import { describeLimit } from '../../../../core/index.ts';
import type { CodeUnits } from '../../../../frame/index.ts';
import { ML_LIMITS } from '../../../limits.ts';
import { unitsOf } from '../characters.ts';
import { PatternError, TextTooLarge } from '../errors.ts';
import { boundariesIn, isAt } from './anchors.ts';
import { anyOf, CharacterClass, type Holds } from './classes.ts';
import { RunFinder } from './runs.ts';
import { type Anchor, type JavaNode, type JavaPattern, parseJavaPattern } from './syntax.ts';

export interface MatchVisitor {
  match(start: number, end: number): void;
}

/** Visits the matches that Java's `Matcher.find` gives, in order. Throws {@link TextTooLarge}. */
export type Matcher = (text: CodeUnits, visitor: MatchVisitor) => void;

/** The class of a part that matches exactly one character, such as `\s|,`. */
function oneCharacter(node: JavaNode): Holds | undefined {
  if (node.type === 'set') return node.holds;
  if (node.type !== 'choice') return undefined;
  const classes = node.items.map(oneCharacter);
  return classes.every((holds) => holds !== undefined) ? anyOf(classes) : undefined;
}

/** For a pattern such as `\W`, `\s+` or `[a-z]{2,}`, which is nearly every pattern in use. */
function runMatcher(root: JavaNode): Matcher | undefined {
  const { item, min, max, lazy } = root.type === 'repeat' ? root : { item: root, min: 1, max: 1, lazy: false };
  const holds = oneCharacter(item);
  if (!holds || lazy || min === 0) return undefined;
  const runs = new RunFinder(new CharacterClass(holds));
  const isWholeRun = min === 1 && !Number.isFinite(max);
  const cutUp = (text: string, from: number, end: number, visitor: MatchVisitor): void => {
    let start = from;
    let length = 0;
    for (let at = from; at < end; ) {
      at += unitsOf(text.codePointAt(at) as number);
      if (++length < max) continue;
      visitor.match(start, at);
      start = at;
      length = 0;
    }
    if (length >= min) visitor.match(start, end);
  };
  return (text, visitor) => {
    const count = runs.find(text);
    const { edges } = runs;
    for (let at = 0; at < count; at += 2) {
      if (isWholeRun) visitor.match(edges[at], edges[at + 1]);
      else cutUp(text.text, edges[at], edges[at + 1], visitor);
    }
  };
}

/** Reads a character of `members`, or checks an `anchor`, or else forks: `next` is tried first, and then `otherwise`. */
interface Step {
  readonly members: CharacterClass | undefined;
  readonly anchor: Anchor | undefined;
  next: number;
  otherwise: number;
}

const MATCHED = -1;

function compile(root: JavaNode): { steps: Step[]; first: number } {
  const steps: Step[] = [];
  const classes = new Map<Holds, CharacterClass>();
  let work = 0;
  const add = (next: number, otherwise = MATCHED, members?: CharacterClass, anchor?: Anchor): number =>
    steps.push({ members, anchor, next, otherwise }) - 1;

  /** Adds the steps of a node that is followed by the step `next`, and gives the first of them. */
  function before(next: number, node: JavaNode): number {
    if (++work > ML_LIMITS.tokenPatternSteps.max)
      throw new PatternError(`is over the limit of ${describeLimit(ML_LIMITS.tokenPatternSteps)}`);
    switch (node.type) {
      case 'set':
        if (!classes.has(node.holds)) classes.set(node.holds, new CharacterClass(node.holds));
        return add(next, MATCHED, classes.get(node.holds));
      case 'anchor':
        return add(next, MATCHED, undefined, node.at);
      case 'capture':
        return before(next, node.item);
      case 'sequence':
        return node.items.reduceRight(before, next);
      case 'choice':
        return node.items.map((item) => before(next, item)).reduceRight((later, own) => add(own, later));
      case 'repeat': {
        const { item, min, max, lazy } = node;
        let first = next;
        for (let left = Number.isFinite(max) ? max - min : 1; left > 0; left--) {
          const fork = add(next, next);
          steps[fork][lazy ? 'otherwise' : 'next'] = before(Number.isFinite(max) ? first : fork, item);
          first = fork;
        }
        for (let left = min; left > 0; left--) first = before(first, item);
        return first;
      }
    }
  }
  return { first: before(MATCHED, root), steps };
}

/**
 * Backtracks in Java's order, so it finds Java's matches. But it never tries a step twice at one place, since the second try
 * would fail as the first did. So all the searches in a text take at most its length times the number of steps.
 */
function backtrackingMatcher({ root, unicode, boundaries: needsBoundaries }: JavaPattern): Matcher {
  const { steps, first } = compile(root);
  const size = steps.length;
  return ({ text }, visitor) => {
    if (text.length * size > ML_LIMITS.tokenizerSteps.max)
      throw new TextTooLarge(`over the limit of ${describeLimit(ML_LIMITS.tokenizerSteps)}`);
    const tried = Buffer.allocUnsafe((text.length + 1) * size).fill(0);
    const boundaries = needsBoundaries ? boundariesIn(text, unicode) : undefined;
    /** The forks' other branches, in pairs of a step and a place. */
    const waiting: number[] = [];

    const endOfMatchAt = (start: number): number => {
      for (let index = first, at = start; index !== MATCHED; ) {
        const { members, anchor, next, otherwise } = steps[index];
        let passes = tried[at * size + index] === 0;
        tried[at * size + index] = 1;
        if (passes && members) {
          const point = text.codePointAt(at);
          passes = point !== undefined && members.has(point);
          at += unitsOf(point ?? 0);
        } else if (passes && anchor) passes = isAt(anchor, text, at, boundaries);
        else if (passes) waiting.push(otherwise, at);

        if (passes) index = next;
        else if (waiting.length === 0) return -1;
        else {
          at = waiting.pop() as number;
          index = waiting.pop() as number;
        }
        if (index === MATCHED) return at;
      }
      return start;
    };

    for (let start = 0; start <= text.length; ) {
      const end = endOfMatchAt(start);
      if (end < 0) {
        start += unitsOf(text.codePointAt(start) ?? 0);
        continue;
      }
      visitor.match(start, end);
      // The steps that were tried where the match ends may not have failed, and the next search starts there.
      for (let index = 0; index < size; index++) tried[end * size + index] = 0;
      waiting.length = 0;
      // After an empty match Java moves on by one UTF-16 unit, even into a surrogate pair.
      start = end > start ? end : end + 1;
    }
  };
}

/** Throws a {@link PatternError} for a pattern that cannot be matched exactly as Java matches it, in linear time. */
export function javaMatcher(source: string): Matcher {
  if (source.length > ML_LIMITS.tokenPattern.max)
    throw new PatternError(`is over the limit of ${describeLimit(ML_LIMITS.tokenPattern)}`);
  const pattern = parseJavaPattern(source);
  return runMatcher(pattern.root) ?? backtrackingMatcher(pattern);
}

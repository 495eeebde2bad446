import { quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import type { Model } from '../../ml/index.ts';
import { compileCondition, type Domain, type Domains, isNeverTrue, missingSlotIn } from '../../sql/index.ts';
import { SCORE } from '../query.ts';
import type { RouteSpec } from '../spec/routes.ts';

const VALUES_SHOWN = 12;

/** What the model's results can hold. A result that it does not give is always null, unless the records have such a field. */
function domainsOf({ signature: { classes, outputs }, scoreRange }: Model): Domains {
  const domains = new Map<string, Domain>();
  if (scoreRange) domains.set(SCORE, { range: scoreRange });
  if (!classes) return domains;
  domains.set('prediction', { values: [...classes.keys()] });
  if (outputs.includes('predictedLabel')) domains.set('predictedlabel', { values: classes });
  if (outputs.includes('probability')) domains.set('probability', { range: [0, 1], slots: classes.length });
  return domains;
}

function describe(name: string, domain: Domain): string {
  if ('values' in domain) {
    const shown = domain.values
      .slice(0, VALUES_SHOWN)
      .map((value) => (typeof value === 'string' ? quote(value) : value));
    return `${name} is one of ${shown.join(', ')}${domain.values.length > VALUES_SHOWN ? ', …' : ''}`;
  }
  const [low, high] = domain.range;
  const subject =
    domain.slots === undefined ? `${name} is` : `${name} has the slots [0] to [${domain.slots - 1}], each`;
  return `${subject} from ${low} to ${high}`;
}

function problemWith({ conditions, key }: RouteSpec, domains: Domains): string | undefined {
  // A line break ends any comment in the user's text.
  const whole = conditions.map(([, text]) => `(${text}\n)`).join(' AND ');
  const known = compileCondition(whole, { schemaless: true }).columns.flatMap((name) => {
    const domain = domains.get(nameKey(name));
    return domain ? describe(name, domain) : [];
  });
  // `where: false` has always been the way to write nothing, and only watch a model.
  if (known.length === 0 && conditions.every(([path]) => path.length === 1)) return undefined;
  const slot = missingSlotIn(whole, domains);
  if (slot === undefined && !isNeverTrue(whole, domains)) return undefined;
  const problem =
    slot === undefined ? `can never be true, so ${key} would get nothing` : `reads ${slot}, which is always null`;
  return [`The condition ${conditions.map(([, text]) => quote(text)).join(' with ')} ${problem}`, ...known].join('. ');
}

/** Records that such a filter drops would be committed, and lost in silence. */
export function requirePossibleFilters(routes: readonly RouteSpec[], model: Model | undefined): void {
  const domains: Domains = model ? domainsOf(model) : new Map();
  for (const route of routes) {
    const problem = route.conditions.length > 0 ? problemWith(route, domains) : undefined;
    if (problem) throw new ScorelineError('BAD_SPEC', `${problem}.`);
  }
}

/** Throws if a sink's own condition names a result that the model does not give. */
export function requireResults(routes: readonly RouteSpec[], { signature, scoreRange }: Model): void {
  const lacking = new Map<string, string>([
    ...(scoreRange
      ? []
      : [[SCORE, "It is a positive class's probability, a regression's value or an anomaly score"] as const]),
    ...(signature.outputs.includes('predictedLabel') ? [] : [['predictedlabel', 'Use prediction'] as const]),
    ...(signature.outputs.includes('probability') ? [] : [['probability', 'Use prediction'] as const]),
  ]);
  for (const { key, conditions } of signature.outputs.length > 0 ? routes : []) {
    const own = conditions.filter(([path]) => path.length > 1);
    const name = own
      .flatMap(([, text]) => compileCondition(text, { schemaless: true }).columns)
      .find((column) => lacking.has(nameKey(column)));
    if (name !== undefined)
      throw new ScorelineError(
        'BAD_SPEC',
        `${key}.where reads ${name}, which this model does not give. ${lacking.get(nameKey(name))}.`,
      );
  }
}

/** With the other class as the positive one, `_score` and a stream's threshold would mean the opposite. */
export function requireSamePositive(serving: Model, next: Model): void {
  const [before, after] = [serving, next].map(
    ({ signature, decision }) => decision && signature.classes?.[decision.positive],
  );
  if (before === undefined || after === undefined || before === after || !next.signature.classes?.includes(before))
    return;
  const problem = `Its positive class is ${quote(after)}, but the stream's _score is of ${quote(before)}`;
  throw new ScorelineError('INCOMPATIBLE_MODEL', `${problem}. Give it that positiveClass, or change the stream.`);
}

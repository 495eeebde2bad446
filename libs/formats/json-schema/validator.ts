import type { OutputUnit } from '@cfworker/json-schema';
import { messageOf, ScorelineError } from '../../core/index.ts';
import type { SinkSchema } from '../shared/schema-registry/sink-schema.ts';

/** Why a record does not fit a schema. */
export interface Violation {
  /** The dotted path of the value at fault. Empty for the record itself. */
  readonly path: string;
  /** The schema's keyword, or `forbidden` for a property that it has no place for. */
  readonly keyword: string;
  readonly message: string;
}

/** Keywords that only pass a value on to another schema. */
const PASS_ON = ['properties', '$ref', 'allOf', 'items', 'prefixItems'];

/** Java allows a backslash before any punctuation, as in `\-`. JavaScript's Unicode patterns do not. */
function portablePatterns(key: string, value: unknown): unknown {
  if (key !== 'pattern' || typeof value !== 'string') return value;
  return value.replace(/\\(.)/g, (escaped, own: string) =>
    /[ !"#%&',:;<=>@_`~-]/.test(own) ? `\\x${own.charCodeAt(0).toString(16)}` : escaped,
  );
}

function violationOf(errors: readonly OutputUnit[]): Violation {
  const first = errors.find(({ keyword }) => !PASS_ON.includes(keyword)) ?? errors[0];
  const path = decodeURI(first.instanceLocation).split('/').slice(1).join('.');
  const forbids = first.keyword === 'additionalProperties' && errors[errors.indexOf(first) + 1]?.keyword === 'false';
  if (!forbids) return { path, keyword: first.keyword, message: first.error };
  return { path, keyword: 'forbidden', message: first.error.replace(/does not match.*/, 'is not in the schema.') };
}

/** Checks records by interpreting the schema. Ajv is faster, but would turn the schema into code. */
export async function jsonSchemaValidator({
  text,
  references,
  where,
}: SinkSchema): Promise<(record: unknown) => Violation | undefined> {
  const { Validator } = await import('@cfworker/json-schema');
  // A $ref that leads nowhere, or a pattern that is not valid, shows only when a record reaches it.
  const guarded = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      const [reason] = messageOf(error).split('\n');
      throw new ScorelineError('BAD_FILE', `${where} is not a valid JSON Schema: ${reason.slice(0, 200)}`);
    }
  };
  const validator = guarded(() => {
    const schema = JSON.parse(text, portablePatterns);
    // Draft 7 is Confluent's default.
    const own = new Validator(schema, { draft: schema.$schema ? undefined : '7', formatAssertions: false });
    for (const { name, text } of references)
      own.addSchema(JSON.parse(text, portablePatterns), URL.parse(name, schema.$id)?.href ?? name);
    return own;
  });
  return (record) => {
    const { valid, errors } = guarded(() => validator.validate(record));
    return valid ? undefined : violationOf(errors);
  };
}

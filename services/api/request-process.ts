import { enforceLimit } from '../../libs/core/index.ts';
import { toJson } from '../../libs/frame/index.ts';
import { Model } from '../../libs/ml/index.ts';
import { RecordScorer, type VersionId } from '../../libs/models/index.ts';
import { serveParent } from '../../libs/process/index.ts';
import { newSessions } from '../../libs/runtimes/index.ts';
import { checkSpec } from '../../libs/spec/index.ts';
import { API_LIMITS } from './limits.ts';
import { remoteLookups } from './remote-tables.ts';
import { datasetColumns, parseJobRequest, parseStreamRequest } from './request-parsers.ts';
import { type RecordsBody, scoreRecords } from './scoring/records.ts';
import { type BodyParts, parseJson, type Scorable } from './scoring/request.ts';
import { inferRequest, scoreTensors, serializeTensors } from './scoring/tensors.ts';

export interface PredictInput {
  readonly name: string;
  readonly version: number;
  readonly checksum: string;
  /** Sent only once the process has said that it lacks the model. */
  readonly artifact?: Uint8Array;
  /** The names of the API's live tables. */
  readonly bound: readonly string[];
  /** A body that is within its limits, and matches its route's schema apart from its rows. */
  readonly sent: BodyParts & { readonly form: 'records' | 'tensors' };
}

/** The least recently used comes first. */
const models = new Map<string, Scorable>();

const keyOf = ({ name, version, checksum }: VersionId): string => `${name}/${version}/${checksum}`;

function forget(key: string): void {
  void models.get(key)?.context.sessions.close();
  models.delete(key);
}

function modelOf({ name, version, checksum, artifact, bound }: PredictInput): Scorable | undefined {
  const key = keyOf({ name, version, checksum });
  let served = models.get(key);
  if (!served) {
    if (!artifact) return undefined;
    // The API has run the rest of its self-check.
    const model = Model.fromBytes(artifact);
    served = {
      name,
      version,
      model,
      scorer: new RecordScorer(model),
      context: { ...remoteLookups(bound), sessions: newSessions() },
    };
  }
  models.delete(key);
  models.set(key, served);
  for (const oldest of models.keys()) if (models.size > API_LIMITS.loadedModels.max) forget(oldest);
  return served;
}

async function replyTo(served: Scorable, { form, json, binary }: PredictInput['sent']): Promise<string> {
  if (form === 'records') return toJson(await scoreRecords(served, json, parseJson(json) as RecordsBody));
  const request = checkSpec(parseJson(json), inferRequest, 'body', { code: 'BAD_REQUEST' });
  return serializeTensors(await scoreTensors(served, request, binary));
}

const calls = {
  /** Undefined if this process lacks the model, and must be sent its artifact. */
  async predict(input: PredictInput): Promise<Buffer | undefined> {
    const served = modelOf(input);
    if (!served) return undefined;
    const reply = await replyTo(served, input.sent);
    enforceLimit(API_LIMITS.reply, Buffer.byteLength(reply), 'The reply');
    return Buffer.from(reply);
  },
  retire: (version: VersionId): void => forget(keyOf(version)),
  parseJobRequest,
  parseStreamRequest,
  datasetColumns,
};

export type RequestCalls = typeof calls;

serveParent(calls);

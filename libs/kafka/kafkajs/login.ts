import { type Logger, messageOf, ScorelineError } from '../../core/index.ts';
import { TokenUnavailable, withoutSecrets } from '../../credentials/index.ts';
import { CODES, codeName } from '../protocol/error-codes.ts';
import { check, isFault, NoToken, TokenRefused } from '../protocol/errors.ts';
import type { Request } from '../protocol/wire.ts';
import type { PasswordLogin, Sasl, TokenLogin } from '../sasl/settings.ts';
import { kafkajsLogger, kafkajsModule } from './internals.ts';
import { kafkajsRequest } from './requests.ts';

/** Sends a message of the mechanism, and gives the broker's. Both start with their length, as kafkajs has them. */
type Step = (message: Buffer) => Promise<Buffer>;

/** Logs in over a connection, and gives the milliseconds for which the login lasts, or 0 if it has no end. */
export type Login = (send: <Reply>(request: Request<Reply>) => Promise<Reply>) => Promise<number>;

interface KafkajsStep {
  request: { encode(): Promise<Buffer> };
  response?: { decode(bytes: Buffer): Promise<unknown>; parse(decoded: unknown): Promise<unknown> };
}

type KafkajsMechanism = (credentials: object) => (context: {
  logger: object;
  saslAuthenticate(step: KafkajsStep): Promise<unknown>;
}) => {
  authenticate(): Promise<void>;
};

const KAFKAJS_MECHANISMS = { PLAIN: 'plain', 'SCRAM-SHA-256': 'scram256', 'SCRAM-SHA-512': 'scram512' };
const LENGTH_BYTES = 4;
const SEPARATOR = '\x01';

/** Gets the token, if one is needed. That can be slow, so it is kept apart from the exchange with the broker. */
export async function prepareLogin(sasl: Sasl, broker: string, logger: Logger): Promise<Login> {
  const refusal = (reason: string): string =>
    `The broker ${broker} refused the login: ${reason.replace(/\.$/, '')}. ${sasl.advice}`;
  const converse =
    sasl.mechanism === 'OAUTHBEARER' ? await withToken(sasl, refusal, logger) : withPassword(sasl, refusal);

  return async (send) => {
    const { errorCode, enabledMechanisms } = await send(kafkajsRequest('saslHandshake', { mechanism: sasl.mechanism }));
    if (errorCode === CODES.UNSUPPORTED_SASL_MECHANISM || errorCode === CODES.ILLEGAL_SASL_STATE) {
      const offered = enabledMechanisms.join(', ') || 'no SASL';
      throw new ScorelineError(
        'SERVER_REFUSED',
        `The broker ${broker} refused the login: this listener takes ${offered}, and not ${sasl.mechanism}. Check the port, and SCORELINE_KAFKA_SASL_MECHANISM.`,
      );
    }
    check(errorCode, `log in to ${broker}`);

    let lifetimeMs = 0;
    await converse(async (authBytes) => {
      const reply = await send(kafkajsRequest('saslAuthenticate', { authBytes }));
      if (reply.errorCode !== 0) throw new Error(reply.errorMessage || codeName(reply.errorCode));
      lifetimeMs = Number(reply.sessionLifetimeMs ?? 0);
      return reply.authBytes;
    });
    return lifetimeMs;
  };
}

function withPassword(sasl: PasswordLogin, refusal: (reason: string) => string): (step: Step) => Promise<void> {
  const mechanism = kafkajsModule<KafkajsMechanism>(`broker/saslAuthenticator/${KAFKAJS_MECHANISMS[sasl.mechanism]}`);
  return async (step) => {
    const saslAuthenticate = async ({ request, response }: KafkajsStep): Promise<unknown> => {
      const reply = await step(await request.encode());
      return response?.parse(await response.decode(reply));
    };
    try {
      await mechanism(sasl.credentials())({ logger: kafkajsLogger, saslAuthenticate }).authenticate();
    } catch (error) {
      throw new ScorelineError('SERVER_REFUSED', refusal(messageOf(error)));
    }
  };
}

/** RFC 7628. A broker refuses a token with a challenge and no error code, which kafkajs would take for a success. */
async function withToken(
  { tokens, extensions }: TokenLogin,
  refusal: (reason: string) => string,
  logger: Logger,
): Promise<(step: Step) => Promise<void>> {
  const token = await tokens.get(logger).catch((error: unknown) => {
    throw error instanceof TokenUnavailable ? new NoToken(error.message) : error;
  });
  return async (step) => {
    try {
      const challenge = await step(withLength(['n,,', `auth=Bearer ${token}`, ...extensions, '', ''].join(SEPARATOR)));
      if (challenge.length === LENGTH_BYTES) return;
      // The client acknowledges the challenge, and the broker then ends the exchange with an error.
      await step(withLength(SEPARATOR)).catch(() => {});
      throw new Error(challenge.toString('utf8', LENGTH_BYTES));
    } catch (error) {
      if (isFault(error)) throw error;
      tokens.discard(token);
      throw new TokenRefused(refusal(withoutSecrets(messageOf(error), token)));
    }
  };
}

function withLength(message: string): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(LENGTH_BYTES), Buffer.from(message)]);
  bytes.writeInt32BE(bytes.length - LENGTH_BYTES);
  return bytes;
}

import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { messageOf, ScorelineError } from '../core/index.ts';

export interface TlsContexts {
  /** The authorities to trust, and the client's certificate if there is one. */
  readonly identified: SecureContext;
  /** The authorities alone. */
  readonly anonymous: SecureContext;
}

/** Reads the variables `<prefix>_CA`, `_CERT`, `_KEY` and `_PASSPHRASE`. Undefined if they name no file. */
export function readTls(prefix: string, env: NodeJS.ProcessEnv): TlsContexts | undefined {
  const [ca, cert, key] = ['CA', 'CERT', 'KEY'].map((part) => readFileNamedBy(`${prefix}_${part}`, env));
  if (!ca && !cert && !key) return undefined;
  if (!cert !== !key) throw new ScorelineError('BAD_USAGE', `Set both ${prefix}_CERT and ${prefix}_KEY, or neither.`);
  // Node ignores CA certificates that it cannot read, and the failure would then look like the server's.
  if (ca && !ca.includes('-----BEGIN'))
    throw new ScorelineError('BAD_USAGE', `${prefix}_CA must name a file of PEM certificates.`);
  try {
    const anonymous = createSecureContext({ ca });
    const passphrase = env[`${prefix}_PASSPHRASE`];
    return { anonymous, identified: cert ? createSecureContext({ ca, cert, key, passphrase }) : anonymous };
  } catch (error) {
    throw new ScorelineError(
      'BAD_USAGE',
      `${prefix}_CERT and _KEY must name a matching certificate and key in PEM, with _PASSPHRASE set if the key is encrypted (${messageOf(error)}).`,
    );
  }
}

/** Whether one end did not trust the other's certificate, which no retry can cure. */
export function isCertificateFailure({ code = '' }: NodeJS.ErrnoException): boolean {
  return /CERT|SIGNATURE|ISSUER|UNKNOWN_CA|HANDSHAKE_FAILURE/.test(code);
}

/** The error for such a failure. `server` is worded to follow "with", and `prefix` is the one that `readTls` took. */
export function certificateRefusal({ code }: NodeJS.ErrnoException, server: string, prefix: string): ScorelineError {
  const advice = code?.includes('ALERT')
    ? `The server wants a client certificate that it trusts: check ${prefix}_CERT and _KEY.`
    : `The server's certificate must name its host, and be signed by an authority in ${prefix}_CA.`;
  return new ScorelineError('SERVER_REFUSED', `TLS with ${server} failed (${code}). ${advice}`);
}

function readFileNamedBy(variable: string, env: NodeJS.ProcessEnv): Buffer | undefined {
  const path = env[variable];
  if (!path) return undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    // The value is left out, in case it is the key itself and not a path.
    const { code } = error as NodeJS.ErrnoException;
    throw new ScorelineError('FILE_NOT_FOUND', `${variable} must be the path of a readable PEM file (${code}).`);
  }
}

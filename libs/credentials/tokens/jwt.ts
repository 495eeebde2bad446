/** When a JWT expires, in milliseconds since the epoch. Undefined for any other token. The server checks the rest. */
export function jwtExpiry(token: string): number | undefined {
  try {
    const { exp } = JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString()) as { exp?: unknown };
    const time = typeof exp === 'number' ? new Date(exp * 1000).getTime() : Number.NaN;
    return Number.isNaN(time) ? undefined : time;
  } catch {
    return undefined;
  }
}

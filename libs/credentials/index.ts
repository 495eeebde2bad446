export { Endpoint, type EndpointPurpose, type Reply } from './endpoint.ts';
export { type HttpReply, isOutage, sendRequest } from './http.ts';
export { CREDENTIAL_LIMITS } from './limits.ts';
export { certificateRefusal, isCertificateFailure, readTls, type TlsContexts } from './tls.ts';
export { TokenCache } from './tokens/cache.ts';
export { readTokenSource } from './tokens/settings.ts';
export { type Token, type TokenSource, TokenUnavailable, withoutSecrets } from './tokens/source.ts';

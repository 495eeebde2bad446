import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { ERRORS, type ErrorCode, type Failure, ScorelineError } from '../core/index.ts';

/** An error reply, as in RFC 9457. */
export interface Problem {
  readonly title: string;
  readonly status: number;
  readonly code: ErrorCode;
  readonly detail: string;
}

export function problem({ code, message }: Failure, status: number = ERRORS[code].status): Problem {
  return { title: STATUS_CODES[status] ?? 'Error', status, code, detail: message };
}

const DISK_FAULTS: Readonly<Record<string, string>> = {
  ENOSPC: 'The disk is full. Delete data sets or versions, or enlarge the volume.',
  EDQUOT: 'The disk quota is used up. Delete data sets or versions, or raise the quota.',
  EFBIG: 'The file is larger than the file system or the process allows.',
  EROFS: 'The file system is read-only.',
  EACCES: 'The service has no permission for a file or folder that it needs. The log names it.',
};

/** What the caller is told of an error. The text of an unexpected error stays in the log. */
export function problemOf(error: unknown, request: FastifyRequest): Problem {
  if (error instanceof ScorelineError) return problem(error);
  const { statusCode = 500, code, message } = error as FastifyError;
  if (code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    const limit = request.routeOptions.bodyLimit.toLocaleString('en-US');
    return problem({ code: 'LIMIT_EXCEEDED', message: `The body is over this route's limit of ${limit} bytes.` });
  }
  if (Object.hasOwn(DISK_FAULTS, code)) return problem({ code: 'IO_FAILED', message: DISK_FAULTS[code] });
  if (statusCode >= 400 && statusCode < 500) return problem({ code: 'BAD_REQUEST', message }, statusCode);
  return problem({ code: 'INTERNAL', message: 'The request failed unexpectedly. The log has the cause.' });
}

export function sendProblem(reply: FastifyReply, body: Problem): FastifyReply {
  if (body.status === 401) reply.header('www-authenticate', 'Bearer');
  if (body.status === 503) reply.header('retry-after', '1');
  // The Open Inference Protocol has its own error form, which its clients read.
  const inference = /^\/v2(?:[/?]|$)/.test(reply.request.url);
  return reply
    .code(body.status)
    .type(inference ? 'application/json' : 'application/problem+json')
    .send(JSON.stringify(inference ? { error: `${body.detail} [${body.code}]` } : body));
}

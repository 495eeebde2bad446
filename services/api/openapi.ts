import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import { jsonSchemaTransform, type ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { VERSION } from '../../libs/process/index.ts';
import { checkSpec } from '../../libs/spec/index.ts';

/** A server whose handlers take their types from their routes' zod schemas. */
export type Routes = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Describes a body that the handler reads itself: a spec, checked with its line numbers, or a file. */
    rawBody?: { readonly types: readonly string[]; readonly schema: z.ZodType };
  }
}

const problem = z.object({
  title: z.string(),
  status: z.int(),
  code: z.string().describe('A stable code from the error reference.'),
  detail: z.string(),
});

export const binary = z.string().meta({ format: 'binary' });
export const noContent = z.undefined().describe('Done.');

/** Checks each request against the schemas that describe it, with the same wording as for a spec. */
export function useZod(server: FastifyInstance): Routes {
  server.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (data) => {
    // Parsing with our own wording is slower, so that is kept for a request that has failed.
    const parsed = schema.safeParse(data);
    if (parsed.success) return { value: parsed.data };
    const source = httpPart === 'body' ? 'body' : 'URL';
    try {
      return { value: checkSpec(data, schema, source, { code: 'BAD_REQUEST' }) };
    } catch (error) {
      return { error: error as Error };
    }
  });
  // TypeScript checks replies against their schemas, so they are not checked again on the way out.
  server.setSerializerCompiler(() => (data) => JSON.stringify(data));
  return server.withTypeProvider<ZodTypeProvider>();
}

const SECTIONS = ['Predictions', 'Models', 'Versions', 'Data sets', 'Jobs', 'Streams', 'Open Inference Protocol'];

// Swagger UI styles its elements inline, and draws its icons from data URLs.
const DOCS_POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/** Describes the routes that are added after it, and serves the description at /docs. */
export async function addOpenApi(server: FastifyInstance): Promise<void> {
  await server.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Scoreline', version: VERSION, description: 'Models, predictions, training jobs and streams.' },
      tags: SECTIONS.map((name) => ({ name })),
      components: {
        securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
        schemas: { Problem: z.toJSONSchema(problem) as object },
      },
      security: [{ token: [] }, {}],
    },
    transform(route) {
      const { rawBody } = route.route.config ?? {};
      if (!route.schema?.summary) return { schema: { hide: true }, url: route.url };
      const given = rawBody ? { ...route.schema, body: rawBody.schema, consumes: rawBody.types } : route.schema;
      const { schema, url } = jsonSchemaTransform({ ...route, schema: given });
      const content = url.startsWith('/v2')
        ? { 'application/json': { schema: { type: 'object', properties: { error: { type: 'string' } } } } }
        : { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
      const response = { ...(schema.response as object), default: { description: 'An error.', content } };
      return { schema: { ...schema, response }, url };
    },
  });
  await server.register(async (docs) => {
    docs.addHook('onRoute', (route) => {
      route.config = { ...route.config, access: 'public' };
    });
    await docs.register(swaggerUi, {
      routePrefix: '/docs',
      staticCSP: DOCS_POLICY,
      uiConfig: { layout: 'BaseLayout', defaultModelsExpandDepth: -1 },
      theme: { title: 'Scoreline API' },
    });
  });
}

export const SPEC_TYPES = ['application/json', 'application/yaml'];
export const specBody = (description: string): z.ZodType => z.record(z.string(), z.unknown()).describe(description);
export const fileBody = { rawBody: { types: ['application/octet-stream'], schema: binary } };

/** Adds routes with their own way of accepting a body. */
export function withBody(
  routes: Routes,
  accept: (scope: FastifyInstance) => void,
  add: (scope: Routes) => unknown,
): void {
  routes.register(async (scope) => {
    accept(scope);
    add(scope.withTypeProvider<ZodTypeProvider>());
  });
}

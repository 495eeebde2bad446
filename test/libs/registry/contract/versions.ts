import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { coded, type Locate, open, overwrite, version, withVersions } from '../support.ts';

export function versionContract(locate: Locate) {
  it('numbers versions, makes the first one champion, and resolves every form of reference', async (context) => {
    const registry = await withVersions(locate(context), 3);
    await registry.promote('m', 'trial', 2);
    const texts = await Promise.all(
      ['m', 'm@champion', 'm@trial', 'm/2', 'm/latest'].map(async (ref) => String((await registry.load(ref)).artifact)),
    );
    expect(texts).toEqual(['v1', 'v1', 'v2', 'v2', 'v3']);
    expect(await registry.models()).toMatchObject([{ name: 'm', versions: [1, 2, 3], aliases: { champion: 1 } }]);
  });

  it('keeps any bytes, under their SHA-256', async (context) => {
    const registry = await open(locate(context));
    const artifact = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    await registry.publish('bytes', { artifact, summary: null });
    expect((await registry.load('bytes')).artifact).toEqual(artifact);
    // The first example of FIPS 180-2.
    expect((await registry.publish('m', version('abc'))).checksum).toBe(
      'sha256:ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad',
    );
  });

  it('keeps apart names that differ in case or script, and refuses those that are not names', async (context) => {
    const registry = await open(locate(context));
    const names = ['Churn', 'churn', 'constructor', '解約'];
    for (const name of names) await registry.publish(name, version(name));
    for (const name of names) expect(String((await registry.load(name)).artifact)).toBe(name);
    for (const name of ['', '../up', 'a:b', 'a{b}', 'a b'])
      await expect(registry.publish(name, version('x'))).rejects.toMatchObject(coded('BAD_USAGE'));
    await expect(registry.promote('churn', 'latest', 1)).rejects.toMatchObject(coded('BAD_USAGE'));
  });

  it('says what is there when a model, version or alias is not', async (context) => {
    const registry = await withVersions(locate(context), 2);
    for (const [ref, advice] of [
      ['n', 'Did you mean "m"?'],
      ['m/9', 'Its latest is 2'],
      ['m@champoin', 'Did you mean "champion"?'],
    ])
      await expect(registry.load(ref)).rejects.toMatchObject(coded('MODEL_NOT_FOUND', advice));
  });

  it('publishes once for a token, however often it is tried', async (context) => {
    const location = locate(context);
    const tries = [1, 2, 3].map(async () => (await open(location)).publish('m', version('x'), { token: 'job' }));
    expect((await Promise.all(tries)).map((info) => info.version)).toEqual([1, 1, 1]);
  });

  it('warns when a version repeats the last, as a blind retry would', async (context) => {
    const registry = await withVersions(locate(context), 2);
    expect(registry.warnings).toEqual([]);
    expect((await registry.publish('m', version('v2'))).version).toBe(3);
    expect(registry.warnings).toEqual([expect.stringContaining('m/3 has the same bytes as m/2')]);
  });

  it.for([2 ** 16 - 200, 2 ** 16, 2 ** 16 + 1, 2 ** 20 + 7])(
    'keeps an artifact of %d bytes whole',
    async (size, context) => {
      const registry = await open(locate(context));
      const [artifact, summary] = [randomBytes(size), size > 2 ** 20 ? 'long '.repeat(30_000) : ''];
      await registry.publish('m', { artifact, summary });
      const loaded = await registry.load('m');
      expect([loaded.artifact.equals(artifact), loaded.summary === summary]).toEqual([true, true]);
    },
  );

  it('never gives a number again, even after the model is deleted', async (context) => {
    const registry = await withVersions(locate(context), 2);
    await registry.deleteVersion('m', 2);
    expect((await registry.publish('m', version('x'))).version).toBe(3);
    await registry.deleteModel('m');
    expect(await registry.models()).toEqual([]);
    expect(await registry.publish('m', version('y'))).toMatchObject({ version: 4, aliases: ['champion'] });
  });

  it('spares what an alias or a stream uses, from deletion and from pruning', async (context) => {
    const registry = await withVersions(locate(context), 5);
    await registry.promote('m', 'trial', 2);
    const streams = registry.documents('streams');
    await streams.put('live', {}, { uses: ['m/3', 'm@trial'] });

    await expect(registry.deleteVersion('m', 1)).rejects.toMatchObject(coded('IN_USE', 'the alias "champion"'));
    await expect(registry.deleteVersion('m', 3)).rejects.toMatchObject(coded('IN_USE', '"live"'));
    await expect(registry.deleteAlias('m', 'trial')).rejects.toMatchObject(coded('IN_USE', '"live"'));
    await expect(registry.deleteModel('m')).rejects.toMatchObject(coded('IN_USE', '"live"'));
    expect(await registry.prune('m', 1)).toEqual([4]);
    await streams.delete('live');
    expect(await registry.prune('m', 1)).toEqual([3]);
  });

  it.for([
    ['a changed artifact', 'artifacts', 'v9', coded('BAD_MODEL', 'm/1 fails its checksum')],
    ['a lost artifact', 'artifacts', null, coded('BAD_MODEL', 'm/1 is listed, but has gone')],
    ['a damaged record', 'versions', '{"form', coded('BAD_FILE', 'm/1 is damaged')],
    ['a newer format', 'versions', '{"format":7}', coded('NEWER_FORMAT', 'm/1 is in format 7')],
  ] as const)('refuses %s by name, and still loads the other versions', async ([, part, text, error], context) => {
    const location = locate(context);
    const registry = await withVersions(location, 2);
    await overwrite(location, [part, 'm/1'], text);
    await expect(registry.load('m/1')).rejects.toMatchObject(error);
    expect(String((await registry.load('m/2')).artifact)).toBe('v2');
  });
}

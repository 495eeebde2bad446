import { describe, expect, it, vi } from 'vitest';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { coded, type Locate, open, version } from '../support.ts';

const PATIENT = { timeout: 20_000, interval: 10 };
const BRIEF = { ttlMs: 100 };
const away = new ScorelineError('REGISTRY_UNAVAILABLE', 'The store is away');

/** What every store must do for leases and conditional writes. */
export function fencingContract(locate: Locate) {
  async function rivals(context) {
    const location = locate(context);
    const [first, second] = [await open(location), await open(location)];
    return { first, second, documents: first.documents('checkpoints') };
  }

  describe('a lease', () => {
    it('that was taken over can neither write, delete nor publish', async (context) => {
      const { first, second, documents } = await rivals(context);
      const lease = await first.takeLease('job');
      await documents.put('a', 1, { lease });
      await second.takeLease('job');
      for (const write of [
        () => documents.put('a', 2, { lease }),
        () => documents.delete('a', { lease }),
        () => first.publish('m', version('v1'), { lease }),
      ])
        await expect(write()).rejects.toMatchObject(coded('SUPERSEDED'));
      expect([await documents.list(), await second.models()]).toMatchObject([[{ value: 1 }], []]);
      expect(lease.lost.reason).toMatchObject(coded('SUPERSEDED'));
    });

    it("does not excuse a write from its own conditions, and is not lost when they don't hold", async (context) => {
      const { first, documents } = await rivals(context);
      const lease = await first.takeLease('job');
      const stale = await documents.put('a', 1);
      await documents.put('a', 2);
      await expect(documents.put('a', 3, { lease, expected: stale })).rejects.toMatchObject(coded('CONFLICT'));
      expect([(await documents.get('a')).value, lease.lost.aborted]).toEqual([2, false]);
    });

    it('can write nothing once it is released, and is free at once', async (context) => {
      const { first, second, documents } = await rivals(context);
      const lease = await first.takeLease('job');
      await lease.release();
      await expect(documents.put('a', 1, { lease })).rejects.toMatchObject(coded('SUPERSEDED'));
      expect(await second.tryLease('job')).toBeDefined();
    });

    it('stays with its new holder when the old one releases it', async (context) => {
      const { first, second, documents } = await rivals(context);
      const old = await first.takeLease('job');
      const lease = await second.takeLease('job', { ttlMs: 600_000 });
      await old.release();
      expect(await first.tryLease('job')).toBeUndefined();
      await documents.put('a', 1, { lease });
    });

    it('tells a holder that writes nothing that it has been replaced', async (context) => {
      const { first, second } = await rivals(context);
      const lease = await first.takeLease('job', BRIEF);
      await second.takeLease('job');
      await expect.poll(() => lease.lost.reason, PATIENT).toMatchObject(coded('SUPERSEDED'));
    });

    it('outlasts an outage of the store, if nobody took it meanwhile', async (context) => {
      const { first, second, documents } = await rivals(context);
      const lease = await first.takeLease('job', BRIEF);
      const outage = vi.spyOn(first.store, 'commit').mockRejectedValue(away);
      const holders = () => second.store.list('holders');
      await expect.poll(holders, PATIENT).toEqual([]);
      outage.mockRestore();
      await documents.put('a', 1, { lease });
      await expect.poll(holders, PATIENT).toEqual(['job']);
    });

    it('passes on from a holder that is cut off, which is fenced when it comes back', async (context) => {
      const { first, second, documents } = await rivals(context);
      const lease = await first.takeLease('job', BRIEF);
      const outage = vi.spyOn(first.store, 'commit').mockRejectedValue(away);
      await expect.poll(() => second.tryLease('job'), PATIENT).toBeDefined();
      outage.mockRestore();
      await expect(documents.put('a', 1, { lease })).rejects.toMatchObject(coded('SUPERSEDED'));
    });
  });

  describe('a document', () => {
    it('that must be new does not replace one', async (context) => {
      const { documents } = await rivals(context);
      await documents.put('a', 1, { expected: null });
      await expect(documents.put('a', 2, { expected: null })).rejects.toMatchObject(coded('CONFLICT', 'exists'));
      expect((await documents.get('a')).value).toBe(1);
    });

    it('is deleted only at the expected revision', async (context) => {
      const { documents } = await rivals(context);
      const [stale, current] = [await documents.put('a', 1), await documents.put('a', 2)];
      await expect(documents.delete('a', { expected: stale })).rejects.toMatchObject(coded('CONFLICT'));
      expect(await documents.delete('a', { expected: current })).toBe(true);
      await expect(documents.delete('a', { expected: current })).rejects.toMatchObject(coded('CONFLICT'));
      expect(await documents.delete('a')).toBe(false);
    });
  });
}

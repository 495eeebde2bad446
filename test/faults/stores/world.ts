import type { Audit } from '../audit.ts';
import type { Servers } from '../servers.ts';
import { World, type WorldOptions } from '../world.ts';
import { ALERT_ABOVE, compare, latestOf, predictionsIn, REASONS, Regressions, type Tally } from './audit.ts';
import { KEY_PREFIX, STORE_NAMES, type StoreName, type Stores, TABLE } from './stores.ts';

export interface StoresAudit extends Audit {
  /** The totals above include these. */
  sinks: Record<StoreName | 'alerts', Tally>;
}

/** One stream into a topic of every score, a topic of explained alerts, and the three stores. */
export class StoresWorld extends World {
  readonly stores: Stores;
  readonly #alerts: string;
  #regressions: Regressions | undefined;

  constructor(servers: Servers, options: WorldOptions, stores: Stores) {
    super(servers, options);
    this.stores = stores;
    this.#alerts = `${options.name}-alerts`;
  }

  override async start(): Promise<void> {
    await this.witness.createTopic(this.#alerts, this.partitions);
    this.#regressions = new Regressions(this.stores.redis);
    await super.start();
  }

  /** The topic of scores is audited against the input first, and is then what the other sinks must match. */
  override async finish(): Promise<StoresAudit> {
    const audit = await super.finish();
    const [{ postgres, mariadb, redis }, oracle] = [this.stores, this.newOracle()];
    const scores = await predictionsIn(this.witness, this.topics.output);
    const alerts = await predictionsIn(this.witness, this.#alerts);
    const high = scores.filter(({ probability }) => probability[1] > ALERT_ABOVE);
    const sinks = {
      alerts: compare(high, alerts, oracle),
      postgres: compare(scores, await postgres.read(), oracle),
      mariadb: compare(scores, await mariadb.read(), oracle),
      redis: compare(latestOf(scores), await redis.read(), oracle),
    };
    sinks.alerts.wrong += alerts.filter(({ reasons }) => reasons !== REASONS).length;
    for (const tally of Object.values(sinks))
      for (const fault of ['lost', 'repeated', 'wrong', 'invented'] as const) audit[fault] += tally[fault];
    return { ...audit, reordered: audit.reordered + this.#regressions.count, sinks };
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.#regressions?.stop()]);
  }

  protected override get sinkKeys(): object {
    const table = { type: 'sql', table: TABLE, timeout: '3s' };
    return {
      sinks: [
        { type: 'kafka', topic: this.topics.output },
        { type: 'kafka', topic: this.#alerts, where: `_score > ${ALERT_ABOVE}`, explain: REASONS },
        { ...table, connection: 'postgres' },
        { ...table, connection: 'mariadb' },
        { type: 'redis', connection: 'redis', key: `${KEY_PREFIX}{}` },
      ],
    };
  }

  protected override get env(): Record<string, string> {
    const urls = STORE_NAMES.map((name) => [`SCORELINE_CONNECTION_${name.toUpperCase()}`, this.stores[name].url]);
    return { ...super.env, ...Object.fromEntries(urls) };
  }
}

import type { Format } from './codecs.ts';

/** One run's topics, and a scratch folder for its files. */
export interface Job {
  readonly brokers: string;
  readonly input: string;
  readonly output: string;
  readonly folder: string;
}

/** A program that copies or scores `input` into `output` until it is killed, with one choice of settings. */
export interface Contender {
  /** The settings, in words. */
  readonly settings: string;
  command(job: Job): { readonly argv: readonly string[]; readonly env?: NodeJS.ProcessEnv };
  /** The probability that it should give for each of the first records. A plain copy has none. */
  readonly expected?: readonly number[];
  readonly format?: Format;
}

/** The choices that a peer's sweep tries. The best of each list is then measured. */
export interface Sweep {
  readonly throughput: readonly Contender[];
  readonly latency: readonly Contender[];
}

/** Files of generated records. */
export interface Tables {
  readonly train: string;
  /** The first records of the input, whose predictions are checked. */
  readonly sample: string;
}

export const PARTITIONS = 6;

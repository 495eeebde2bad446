import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { fromRows, rowAt, Verdicts, vectorAt } from '../../../libs/frame/index.ts';
import { unzip } from '../../../libs/importers/archive.ts';
import { importModel } from '../../../libs/importers/index.ts';
import { atOnce, Model } from '../../../libs/ml/index.ts';
import { jsonLines, scratch } from '../../support/index.ts';
import { python } from '../../support/python.ts';
import { expectLocalAccuracy } from '../ml/explanations/accuracy.ts';

export { zipOf } from '../../support/zip.ts';

/** Each zip holds what one script wrote. `RECORD=1 npm run test:parity` renews them. */
export const RECORDED = join(import.meta.dirname, 'recorded');

export async function record(name: string, folder: string, requirements: readonly string[]) {
  const zip = ['-m', 'zipfile', '-c', join(RECORDED, `${name}.zip`), ...readdirSync(folder)];
  execFileSync(await python(requirements), zip, { cwd: folder });
}

export async function unpackRecorded(peer: string): Promise<string> {
  const folder = scratch();
  await unzip(readFileSync(join(RECORDED, `${peer}.zip`)), folder);
  return folder;
}

export const casesIn = (folder: string) => jsonLines(readFileSync(join(folder, 'cases.jsonl'), 'utf8'));

/**
 * What a model gives for each record: the named columns, or else its error code, or null if it is dropped. It also checks that
 * the reasons add up.
 */
export function answers(model: Model, records: readonly object[], columns = ['prediction']) {
  const plan = model.plan(columns.filter((name) => name !== 'prediction' && name !== 'probability'));
  const verdicts = new Verdicts(records.length);
  const frame = atOnce(
    plan.enrich(fromRows(records, plan.reads, verdicts), verdicts, model.pipeline.wholeDataContext()),
  );
  const { prediction, probability, values } = plan.score(frame, verdicts);
  expectLocalAccuracy(model, frame.take(verdicts.liveRows()));
  return records.map((_, row) => {
    if (!verdicts.isLive(row)) return verdicts.failure(row)?.code ?? null;
    const scores = { prediction: prediction?.values[row], probability: probability && vectorAt(probability, row) };
    const all = { ...scores, ...rowAt(values, row) };
    return Object.fromEntries(columns.map((name) => [name, all[name]]));
  });
}

function agrees(ours, theirs, tolerance: number): boolean {
  if (typeof ours === 'number' && theirs !== null) {
    const wanted = Number(theirs);
    return Object.is(ours, wanted) || Math.abs(ours - wanted) <= tolerance * Math.max(1, Math.abs(wanted));
  }
  if (typeof ours !== 'object' || ours === null || theirs === null) return ours === theirs;
  const keys = Object.keys(theirs);
  return Object.keys(ours).length === keys.length && keys.every((key) => agrees(ours[key], theirs[key], tolerance));
}

/** The first few rows on which the two differ. */
export function disagreements(ours, theirs, tolerance: number, records: readonly object[] = []) {
  expect(ours).toHaveLength(theirs.length);
  const rows = theirs.map((wanted, row) => ({ row, record: records[row], ours: ours[row], theirs: wanted }));
  return rows.filter((row) => !agrees(row.ours, row.theirs, tolerance)).slice(0, 2);
}

/** Imports every model in a folder, saves and loads it, and compares it with its library's answers, row for row. */
export async function expectCasesMatch(folder: string, tolerance: number): Promise<void> {
  const cases = casesIn(folder);
  expect(cases.length).toBeGreaterThan(15);
  for (const { name, file, options, rows, expected, refused } of cases) {
    const imported = await importModel(join(folder, file), options).catch((error) => error);
    if (refused) {
      expect.soft(imported.code, name).toBe('UNSUPPORTED');
      for (const part of refused) expect.soft(imported.message, name).toContain(part);
    } else if (imported instanceof Error) expect.soft(imported, name).toBeInstanceOf(Model);
    else {
      const ours = answers(Model.fromBytes(imported.toBytes()), rows, Object.keys(expected.find(Boolean)));
      expect.soft(disagreements(ours, expected, tolerance, rows), name).toEqual([]);
    }
  }
}

export function scratchFile(content: string | Uint8Array, name = 'model'): string {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

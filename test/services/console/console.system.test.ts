// @module-tag needs-browser
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { packModel } from '../../../libs/models/index.ts';
import { clientOf, startApi } from '../../support/api.ts';
import { LINE_CSV, payment, range, spending } from '../../support/api-fixtures.ts';
import { customers as buyers, fitBuyers } from '../../support/customers.ts';
import { scratch } from '../../support/index.ts';
import { startService } from '../../support/services.ts';
import { drop } from '../../support/streams.ts';
import { lineSpec } from '../trainer/jobs-contract.ts';
import { openPage } from './browser.ts';

const TAG = '<marquee>';

/** Customers leave when the column that is named like a tag is high, give or take some noise. */
function customers(): string {
  const random = new Random(1);
  const rows = range(600).map(() => {
    const [calls, months] = [random.below(10), random.below(60)];
    return `${calls},${months},${calls - months / 20 + random.gaussian() > 3.5 ? '<b>leaves</b>' : 'stays'}\n`;
  });
  return `${TAG},months,fate\n${rows.join('')}`;
}

it('goes from a CSV file to a live stream, a new version and a rollback, by keyboard', async () => {
  const cwd = scratch();
  const dev = await startService(['dev'], { cwd });
  const { page, byKeyboard, photograph } = await openPage(dev.url);
  const link = (name: string) => page.getByRole('link', { name, exact: true });
  const button = (name: string) => page.getByRole('button', { name, exact: true });
  const card = (name: string) => page.getByRole('region', { name, exact: true });
  const shows = (region: string, text: string | RegExp) => card(region).filter({ hasText: text }).waitFor();
  const confirm = (name: string) => byKeyboard(page.getByRole('dialog').getByRole('button', { name }), 'Enter');
  const type = async (label: string, text: string) => {
    await byKeyboard(page.getByRole('textbox', { name: label, exact: true }), 'ControlOrMeta+A');
    await page.keyboard.insertText(text);
  };
  const noMarkup = async () => expect(await page.locator('main marquee, main b').count()).toBe(0);

  await page.goto(dev.url);
  await shows('All streams', /penguins-live.*running/);
  await photograph('streams');

  await byKeyboard(link('Train'), 'Enter');
  await page
    .getByLabel('Data file')
    .setInputFiles({ name: 'churn.csv', mimeType: '', buffer: Buffer.from(customers()) });
  await shows('New model', 'Uploaded churn.csv');
  const label = page.getByLabel('Column to predict');
  expect(await label.locator('option').allTextContents()).toContain(TAG);
  await byKeyboard(label, 'End');
  for (const version of [1, 2]) {
    await byKeyboard(button('Train'), 'Enter');
    await link(`Version ${version}`).waitFor();
  }
  await photograph('train');

  await byKeyboard(link('Version 1'), 'Enter');
  await shows('Feature importances', TAG);
  await shows('Confusion matrix', '<b>leaves</b>');
  await card('ROC curve').getByRole('img').waitFor();
  await type(TAG, '9');
  await type('months', '2');
  await page.keyboard.press('Enter');
  expect(await page.locator('.answer').textContent()).toBe('<b>leaves</b>');
  await noMarkup();
  await photograph('model');

  const input = join(cwd, '.scoreline/data/in');
  mkdirSync(input);
  writeFileSync(join(input, '.draft'), `${TAG},months\n9,2\n0,50\n<b>many</b>,3\n`);
  renameSync(join(input, '.draft'), join(input, 'a.csv'));
  await byKeyboard(link('Streams'), 'Enter');
  await byKeyboard(page.getByText('New stream'), 'Enter');
  await type('Name', 'churn-live');
  await type('Spec', `source: {type: file, path: in}\nmodel: churn\nkeep: ["${TAG}"]\nsink: {type: file, path: out}`);
  await byKeyboard(button('Save stream'), 'Enter');
  await shows('Recent results', /<marquee>.*<b>leaves<\/b>/);
  await shows('Dead letters', /WRONG_TYPE.*<b>many<\/b>/);
  await noMarkup();
  await photograph('stream');
  await byKeyboard(button('Pause'), 'Enter');
  await page.getByText('paused', { exact: true }).waitFor();
  // The focus has stayed on the button, though the page has been drawn again and its label has changed.
  await page.keyboard.press('Enter');
  await page.getByText('running', { exact: true }).waitFor();

  await byKeyboard(link('churn/1'), 'Enter');
  await byKeyboard(button('Promote'), 'Enter');
  await confirm('Promote');
  await shows('Alias history', /promote1 → 2/);
  await dev.until('streams/churn-live', { version: 2 });
  await byKeyboard(button('Roll back'), 'Enter');
  await confirm('Roll back');
  await shows('Alias history', /rollback2 → 1/);
  await dev.until('streams/churn-live', { version: 1 });

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await byKeyboard(button('Theme'), 'Enter');
  await page.reload();
  expect(await background()).not.toBe(light);

  await byKeyboard(link('API'), 'Enter');
  await page.getByText('Point an alias at a version').waitFor();
  await photograph('docs');
});

it('shows an input that has gone, and one whose categories are unseen', async () => {
  const api = await startApi();
  await api.publish('buyers', packModel(await fitBuyers(buyers(new Random(1), 500))));
  const renamed = ({ age }) => ({ age: undefined, ages: age, city: TAG });
  drop(api.dataDir, 'in/a.jsonl', buyers(new Random(2), 30, renamed));
  const [source, sink] = ['in', 'out'].map((path) => ({ type: 'file', path }));
  await api.call('PUT', 'streams/buyers', { source, model: 'buyers', sink });
  api.startScorer();
  const { page, photograph } = await openPage(api.url);

  await page.goto(api.url);
  await page.getByText('2 warnings').waitFor();
  await photograph('warnings');
  await page.getByRole('link', { name: 'buyers', exact: true }).click();
  await page.getByRole('status').getByText('The nearest key is "ages"').waitFor();
  await page.getByRole('status').getByText(`such as "${TAG}"`).waitFor();
  await page
    .getByRole('region', { name: 'Inputs' })
    .filter({ hasText: /age absent.*city unseen/ })
    .waitFor();
  await photograph('inputs');
});

it('asks for the read token, and for the write token only to change something', async () => {
  const api = await startApi({ guard: { readToken: 'read', writeToken: 'write' } });
  const writer = clientOf(api.url, { authorization: 'Bearer write' });
  api.startTrainer();
  await writer.call('PUT', 'datasets/line.csv', LINE_CSV);
  for (const _ of [1, 2]) await writer.runJob(lineSpec());
  const { page, photograph } = await openPage(api.url);
  const signIn = async (token: string) => {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
  };

  await page.goto(`${api.url}/#/models/m`);
  await signIn('read');
  await page.getByRole('region', { name: 'Residuals' }).getByRole('img').waitFor();
  await photograph('regression');
  await page.getByRole('button', { name: 'Promote' }).click();
  await page.getByRole('dialog').getByRole('button', { name: 'Promote' }).click();
  await signIn('write');
  await writer.until('models/m', { aliases: { champion: 2 } });
});

it("keeps a button and what was typed through a refresh, and runs the latest render's handler", async () => {
  const api = await startApi();
  api.startTrainer();
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  for (const _ of [1, 2, 3]) await api.runJob(lineSpec());
  const { page } = await openPage(api.url);
  await page.goto(`${api.url}/#/models/m/1`);
  const input = page.getByRole('region', { name: 'Try a record' }).getByRole('textbox').first();
  await input.fill('7');
  const promote = await page.getByRole('row', { name: 'Version 2' }).getByRole('button').elementHandle();

  await api.call('PUT', 'models/m/aliases/champion', { version: 3 });
  await page.getByRole('row', { name: 'Version 3' }).getByText('champion').waitFor();
  expect(await input.inputValue()).toBe('7');

  // The first render's handler would expect version 1 to be the champion, and be refused.
  await promote.click();
  await page.getByRole('dialog').getByRole('button', { name: 'Promote' }).click();
  expect(await page.locator('#toast:not(:empty)').textContent()).toBe('Version 2 is now the champion.');
});

it("shows a stream's history, and tries a record with earlier records or with the features' values", async () => {
  const api = await startApi();
  await api.publish('m', spending());
  const payments = [
    payment('a', 0, 1),
    payment('b', 0, 1),
    payment('a', 15, 1),
    payment('a', 5, 1),
    payment('b', 15, 1),
  ];
  mkdirSync(join(api.dataDir, 'in'));
  writeFileSync(join(api.dataDir, 'in/1.jsonl'), payments.map((record) => `${JSON.stringify(record)}\n`).join(''));
  api.startScorer();
  const spec = { source: { type: 'file', path: 'in' }, model: 'm', sink: { type: 'file', path: 'out' } };
  await api.call('PUT', 'streams/s', spec);

  const { page, photograph } = await openPage(api.url);
  await page.goto(`${api.url}/#/streams/s`);
  const history = page.getByRole('region', { name: 'History' });
  await history.getByText('Late records: 1,').waitFor();
  const cells = await history.getByRole('cell').allInnerTexts();
  expect(cells.slice(0, 5)).toEqual(['m/1', 'ready', '15 min of 1 h', '2', '5']);
  await photograph('history');

  await page.goto(`${api.url}/#/models/m`);
  const form = page.getByRole('region', { name: 'Try a record' });
  const predict = async (fields: object, answer: string) => {
    for (const [name, value] of Object.entries(fields))
      await form.getByRole('textbox', { name, exact: true }).fill(String(value));
    await form.getByRole('button', { name: 'Predict' }).click();
    await form.getByText(answer).waitFor();
  };
  await predict(payment('a', 30, 10), 'or [] for a first record');
  await predict({ 'Earlier records': JSON.stringify([payment('a', 0, 20.5)]) }, '2,03');
  await photograph('try-with-history');
  await form.getByRole('combobox').selectOption('values');
  await predict({ spent: 100.25, payments: 3 }, '3,105');
});

import { join } from 'node:path';
import { chromium, type Locator } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { requireTool } from '../../../deploy/local/index.ts';

/** The browser itself contacts nothing, and can resolve no name. */
const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--disable-sync',
  '--no-pings',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

/** A page in headless Chromium. The test fails if it asks for anything outside `origin`, or meets a script error. */
export async function openPage(origin: string) {
  const browser = await chromium.launch({ executablePath: requireTool('chromium', ''), args: QUIET });
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, locale: 'en-GB' });
  page.setDefaultTimeout(90_000);
  const faults: string[] = [];
  page.on('request', (request) => {
    if (![`${origin}/`, 'data:', 'blob:'].some((start) => request.url().startsWith(start))) faults.push(request.url());
  });
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });

  return {
    page,
    /** Presses Tab until the element has the focus, and then these keys. */
    async byKeyboard(target: Locator, ...keys: string[]) {
      await target.waitFor();
      for (let tabs = 0; !(await target.evaluate((element) => element === document.activeElement)); tabs++) {
        expect(tabs, `Tab never reaches ${target}`).toBeLessThan(60);
        await page.keyboard.press('Tab');
      }
      for (const key of keys) await page.keyboard.press(key);
    },
    /** Saves the page in light and dark, if SCORELINE_SCREENSHOTS names a folder. */
    async photograph(name: string) {
      const folder = process.env.SCORELINE_SCREENSHOTS;
      for (const colorScheme of folder ? (['dark', 'light'] as const) : []) {
        await page.emulateMedia({ colorScheme });
        await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`), fullPage: true });
      }
    },
  };
}

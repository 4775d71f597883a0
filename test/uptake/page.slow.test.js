import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { readUptake } from '../../dist/index.js';
import { launchChromium, openPage } from '../pages/browser.js';
import { federation } from '../support/federation.js';
import { combined, logFile } from './logs.js';

const MARKUP = '</script><img src=x onerror=alert(1)>';

test('the page has the curves and the stragglers, fits a telephone, and shows text from logs as text', async () => {
  const it = await federation();
  for (const day of [1, 2]) {
    it.now = `2030-01-0${day}T00:00:00Z`;
    await it.publish();
  }
  const log = logFile([
    combined('192.0.2.1', '2030-01-01T01:00:00', {
      path: `/all.xml?member=${encodeURIComponent(`${MARKUP}\u202e`)}`,
      agent: `<b>${'W'.repeat(200)}`,
    }),
    combined('192.0.2.2', '2030-01-02T01:00:00'),
    combined('192.0.2.3', '2030-01-02T01:00:00', { status: 403 }),
  ]);
  await readUptake({ ...it.options, logs: [log], out: it.path('uptake.html') });
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, trouble } = await openPage(browser, readFileSync(it.path('uptake.html')), {
    width: 360,
  });
  expect(await page.locator('#stragglers summary .title').allTextContents()).toEqual([
    `${MARKUP}\\u{202e} (192.0.2.1)`,
    '192.0.2.3',
  ]);
  expect(await page.locator('.tiles .value').first().textContent()).toBe('50%');
  expect(await page.locator('#releases td polyline').count()).toBe(2);
  expect(await page.locator('img, b').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect(trouble).toEqual([]);
});

import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { scratch } from '../support/scratch.js';

export function launchChromium() {
  const executablePath = process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
    .find(existsSync);
  if (!executablePath)
    throw new Error('There is no chromium on PATH. Install the chromium package.');
  const off = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map(
    (name) => `--disable-${name}`,
  );
  return chromium.launch({ executablePath, args: [...off, '--no-first-run', '--no-proxy-server'] });
}

/** Opens a page from a file. `trouble` collects every error, dialogue, policy violation and further request. */
export async function openPage(browser, pieces, { width = 1280, now, ...options } = {}) {
  const file = join(scratch(), 'index.html');
  await writeFile(file, pieces);
  const url = pathToFileURL(file).href;
  const page = await browser.newPage({
    viewport: { width, height: 900 },
    offline: true,
    ...options,
  });
  const trouble = [];
  page.on(
    'request',
    (request) => request.url() === url || trouble.push(`request ${request.url()}`),
  );
  page.on('console', (message) => trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => trouble.push(dialog.message()) && dialog.dismiss());
  if (now) await page.clock.setFixedTime(now);
  await page.goto(url);
  return { page, trouble };
}

import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ranked } from '../../dist/core/entities/changes.js';
import { spokenCode } from '../../dist/core/formats/request.js';
import { releasePage } from '../../dist/online/pages/release-page.js';
import { requestPage } from '../../dist/online/pages/request-page.js';
import { launchChromium, openPage } from './browser.js';
import {
  CERTIFICATE,
  change,
  entity,
  finding,
  history,
  migration,
  model,
  PARTNER,
  PUBLISHER,
} from './models.js';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const titles = (page, id) =>
  page
    .locator(`#${id} .results > .rows > li`)
    .evaluateAll((rows) => rows.map((row) => row.querySelector('.title').textContent));
const status = (page, id) => page.locator(`#${id} [role=status]`).textContent();
const widthOf = (page) => page.evaluate(() => document.documentElement.scrollWidth);

const HOSTILE = [
  '</script><script>alert(1)</script>',
  '<!--<script>',
  '"><img src="logo.png" onerror="alert(1)">',
  "'><a href='javascript:alert(1)'>Log in</a>",
  '<style>body{display:none}</style>&amp; $& \\u003c',
  '__proto__',
  'W'.repeat(600),
];

function hostileModel(texts) {
  return model({
    entities: texts.map((text) => entity('a', { entityID: text, name: text, registrar: text })),
    changes: texts.map((text) => change('a', 'changed', { name: text, text })),
    migrations: texts.map((text) => migration('a', { entityID: text, nextStep: text })),
    findings: texts.map((text) =>
      finding('a', { registrar: text, entityID: text, message: text, file: text }),
    ),
    certificates: texts.map((text) => ({ ...CERTIFICATE, subject: text })),
    sources: texts.map((note) => ({ name: 'feed', kind: 'import', entities: 1, dropped: 0, note })),
    warnings: texts,
  });
}

describe.each([
  ['request', requestPage],
  ['release', releasePage],
])('the %s page', (_name, write) => {
  test('shows markup in names as text, loads nothing, and still fits a phone', async () => {
    const { page, trouble } = await openPage(browser, write(hostileModel(HOSTILE)), { width: 380 });
    for (const summary of await page.locator('.results > .rows > li > details > summary').all())
      await summary.click();
    expect(await titles(page, 'entities')).toEqual(HOSTILE);
    expect(await page.locator('#keys bdi').allTextContents()).toEqual(HOSTILE);
    expect(await page.locator('img, body style, .list a, a[href*=":"]').count()).toBe(0);
    expect(await widthOf(page)).toBe(380);
    expect(trouble).toEqual([]);
  });

  test('writes out the characters that reorder or hide text', async () => {
    const { page } = await openPage(
      browser,
      write(hostileModel(['safe\u202egro.live\u2066\u200b'])),
    );
    expect(await titles(page, 'entities')).toEqual(['safe\\u{202e}gro.live\\u{2066}\\u{200b}']);
    expect(await page.content()).not.toMatch(/[\u202e\u2066\u200b]/);
  });

  test('lets no script run but its own', async () => {
    const markup = [...write(model())]
      .join('')
      .replace('<main', '<script>document.title = "ran"</script><main');
    const { page, trouble } = await openPage(browser, markup);
    expect(await page.title()).toContain('federation.example.org');
    expect(trouble).toEqual([expect.stringContaining('Content Security Policy')]);
  });

  test('has the same bytes in any time zone', () => {
    const zone = process.env.TZ;
    const [east, west] = ['Pacific/Kiritimati', 'Pacific/Pago_Pago'].map((name) => {
      process.env.TZ = name;
      return [...write(model({ migrations: [migration('a')] }))].join('');
    });
    if (zone === undefined) delete process.env.TZ;
    else process.env.TZ = zone;
    expect(east).toBe(west);
  });

  test('shows validity and fingerprints without JavaScript', async () => {
    const rollover = { flagDay: '2027-06-01T12:00:00Z', keyFingerprint: 'ab'.repeat(32) };
    const { page } = await openPage(browser, write(model({ rollover })), {
      javaScriptEnabled: false,
    });
    const text = await page.locator('body').innerText();
    for (const fact of [
      '15 Mar 2027',
      '6 hours',
      CERTIFICATE.keyFingerprint,
      CERTIFICATE.certificateSha1,
    ])
      expect(text).toContain(fact);
    expect(text).toMatch(/Flag Day: 1 Jun 2027, 12:00 UTC[\s\S]*(ab){32}/);
  });
});

test.each([
  ['2027-03-02T09:00:00Z', '13 days left'],
  ['2027-03-15T03:30:00Z', '5 hours left'],
  ['2027-03-15T09:00:00Z', 'Expired'],
])('a reader at %s is told "%s"', async (now, words) => {
  const { page } = await openPage(browser, releasePage(model()), { now });
  expect(await page.locator('[data-until]').textContent()).toBe(words);
});

test('changes of trust and our own entities come first, and cosmetic changes last', async () => {
  const changes = [
    change('cosmetic', 'changed'),
    change('own-cosmetic', 'changed', { own: true }),
    change('new', 'added'),
    change('key', 'changed', { subject: 'key' }),
    change('own-gone', 'removed', { own: true }),
    change('own-scope', 'changed', { subject: 'scope', own: true }),
  ];
  const { page } = await openPage(browser, releasePage(model({ changes: ranked(changes) })));
  expect(await titles(page, 'changes')).toEqual([
    'own-scope',
    'own-gone',
    'key',
    'new',
    'own-cosmetic',
    'cosmetic',
  ]);
});

test('a first request says that there is nothing to compare with, and has no chart', async () => {
  const { page } = await openPage(browser, requestPage(model({ first: true, history: [] })));
  expect(await page.locator('#changes').textContent()).toContain('no earlier release');
  expect(await page.locator('svg').count()).toBe(0);
});

test('findings are grouped by entity for our own, and by registrar for others, errors first', async () => {
  const findings = [
    finding('a', { registrar: PUBLISHER }),
    finding('b', { registrar: PUBLISHER, severity: 'error' }),
    finding('c'),
    finding('d'),
    finding('broken', { entityID: null, registrar: undefined, severity: 'error' }),
  ];
  const { page } = await openPage(browser, requestPage(model({ findings })));
  expect(await titles(page, 'findings')).toEqual([entity('b').entityID, entity('a').entityID]);
  expect(await titles(page, 'imported-findings')).toEqual(['No registrar named', PARTNER]);
  expect(await page.locator('#imported-findings').innerText()).toContain('broken.xml');
  expect(await page.locator('.spoken').textContent()).toContain(spokenCode(model().requestHash));
});

test('the release page holds no finding or warning, even if it is handed them', () => {
  const markup = [
    ...releasePage(model({ findings: [finding('private-matter')], warnings: ['private-matter'] })),
  ].join('');
  expect(markup).not.toContain('private-matter');
});

test('the release page links only to the files that the release has', async () => {
  const certificates = [{ ...CERTIFICATE, file: 'trust/a b.pem' }];
  const { page } = await openPage(
    browser,
    releasePage(model({ gzip: false, discovery: false, certificates })),
  );
  const links = await page
    .locator('a:not([href^="#"])')
    .evaluateAll((all) => all.map((a) => a.getAttribute('href')));
  expect(links).toEqual(
    expect.arrayContaining(['all.xml', 'trust/a%20b.pem', 'trust/all.pysaml2.py']),
  );
  expect(links.join()).not.toMatch(/\.gz|discovery/);
});

test.each([1, 2, 700])(
  'the chart of %i releases stays inside its card on a phone',
  async (length) => {
    const { page, trouble } = await openPage(
      browser,
      releasePage(model({ history: history(length, (index) => 48_000 + index) })),
      { width: 380 },
    );
    const card = await page.locator('figure').boundingBox();
    const boxes = await page
      .locator('svg text, svg circle, svg polyline')
      .evaluateAll((all) => all.map((part) => part.getBoundingClientRect().toJSON()));
    expect(await page.locator('svg circle').count()).toBeGreaterThanOrEqual(3);
    expect(boxes.filter(({ left, right }) => left < card.x || right > card.x + card.width)).toEqual(
      [],
    );
    expect(trouble).toEqual([]);
  },
);

test('search ignores case and accents, and a name cannot pass for a tag', async () => {
  const entities = [
    entity('a', { name: 'Université de Genève', roles: ['idp'] }),
    entity('b', { name: 'registered here' }),
    entity('c', { registrar: PUBLISHER }),
  ];
  const { page } = await openPage(browser, releasePage(model({ entities })));
  await page.fill('#entities input', 'GENEVE idp');
  await expect
    .poll(() => titles(page, 'entities'), { timeout: 30_000 })
    .toEqual(['Université de Genève']);
  await page.fill('#entities input', '');
  await page.getByRole('button', { name: 'registered here' }).click();
  expect(await titles(page, 'entities')).toEqual(['c']);
});

test('a name of megabytes is cut short', () => {
  const markup = [
    ...releasePage(model({ entities: [entity('a', { name: 'x'.repeat(5_000_000) })] })),
  ].join('');
  expect(markup.length).toBeLessThan(50_000);
});

test('50,000 entities and 300,000 findings are written in small pieces, drawn a few at a time, and all searched', async () => {
  const entities = Array.from({ length: 50_000 }, (_, index) => entity(`e${index}`));
  const findings = Array.from({ length: 300_000 }, (_, index) =>
    finding(`e${index % 50_000}`, { rule: `rule-${index % 7}` }),
  );
  findings.push(finding('e49999', { message: 'A needle.' }));
  const pieces = [...requestPage(model({ entities: entities.values(), findings }))];
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(100_000);
  expect(pieces.join('').length).toBeLessThan(25_000_000);
  const { page, trouble } = await openPage(browser, pieces);
  expect(await page.locator('*').count()).toBeLessThan(1000);
  await page.click('#entities .more');
  expect(await titles(page, 'entities')).toHaveLength(65);
  await page.fill('#entities input', 'e49999');
  await page.fill('#imported-findings input', 'needle');
  await expect
    .poll(() => status(page, 'entities'), { timeout: 30_000 })
    .toBe('1 of 50,000 entities');
  await page.getByText('A needle.').waitFor();
  expect(trouble).toEqual([]);
});

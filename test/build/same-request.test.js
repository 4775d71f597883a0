import { rmSync } from 'node:fs';
import iconv from 'iconv-lite';
import { beforeAll, describe, expect, test } from 'vitest';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';

const NOW = '2030-01-01T00:00:00Z';

describe('files as people save them give the same request', () => {
  const xml = idp('north', {
    name: 'Université – “Nord”',
    attributes: 'validUntil="2031-01-01T00:00:00Z"',
  });
  const declared = (encoding, text = xml) =>
    `<?xml version="1.0" encoding="${encoding}"?>\n${text}`;
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  let it, hash, clean;
  beforeAll(async () => {
    it = await federation({ entities: { 'a.xml': xml }, now: NOW });
    clean = {
      'entities/a.xml': xml,
      'fedsign.yaml': it.read('fedsign.yaml'),
      'keys/signing.pem': it.key.pem,
    };
    ({ hash } = await it.build());
  });

  test.each([
    ['a byte-order mark', 'entities/a.xml', () => `\ufeff${declared('UTF-8')}`],
    ['UTF-16', 'entities/a.xml', () => utf16(declared('UTF-16'))],
    ['Windows-1252', 'entities/a.xml', () => iconv.encode(declared('windows-1252'), 'win1252')],
    [
      'Latin-1',
      'entities/a.xml',
      () =>
        Buffer.from(
          declared(
            'ISO-8859-1',
            xml.replace(/[–“”]/g, (c) => `&#${c.charCodeAt(0)};`),
          ),
          'latin1',
        ),
    ],
    [
      'CRLF after blank lines',
      'entities/a.xml',
      () => `\n\n${declared('UTF-8')}`.replaceAll('\n', '\r\n'),
    ],
    [
      'other prefixes',
      'entities/a.xml',
      () =>
        xml
          .replaceAll('md:', '')
          .replace('xmlns:md=', 'xmlns=')
          .replaceAll('shibScope', 'shibmd:Scope')
          .replaceAll('mdui', 'UI')
          .replace('SAML:metadata:UI', 'SAML:metadata:ui'),
    ],
    [
      'a time with an offset and a fraction',
      'entities/a.xml',
      () => xml.replace('00:00:00Z', '05:45:00.1234567+05:45'),
    ],
    ['a time with no zone', 'entities/a.xml', () => xml.replace('00:00:00Z', '00:00:00')],
    [
      'configuration with a mark and CRLF',
      'fedsign.yaml',
      (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
    ],
    ['configuration in UTF-16', 'fedsign.yaml', utf16],
    ['a DER certificate', 'keys/signing.pem', () => Buffer.from(it.key.base64, 'base64')],
    ['a certificate in bare base64', 'keys/signing.pem', () => it.key.base64],
    [
      'a PEM with CRLF and text',
      'keys/signing.pem',
      (text) => `Subject: x\n${text}\nregards`.replaceAll('\n', '\r\n'),
    ],
  ])('%s', async (_, name, save) => {
    rmSync(it.request, { recursive: true, force: true });
    it.write({ ...clean, [name]: save(clean[name]) });
    expect((await it.build()).hash).toBe(hash);
  });
});

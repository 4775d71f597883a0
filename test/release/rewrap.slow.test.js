import { expect, test } from 'vitest';
import { rewrapCertificate } from '../../dist/index.js';
import { federation } from '../support/federation.js';
import { lasso } from './members.js';

test('lasso can hold the bundle that announces a new certificate, before and after it is used', async () => {
  const it = await federation({ algorithm: 'rsa-2048' });
  const out = it.path('new.pem');
  await rewrapCertificate({
    key: it.key.uri,
    cert: it.certificateFile,
    out,
    subject: 'CN=Renamed',
    access: it.access,
  });
  it.configure({ nextCertificate: out });
  const announced = (await it.publish()).released.folder;
  it.configure({ certificate: out });
  const used = (await it.publish()).released.folder;
  for (const release of [announced, used]) {
    const line = `MellonIdPMetadataFile ${release}/all.xml ${announced}/trust/bundle.pem`;
    expect((await lasso([line])).stdout).toContain('idp.north');
  }
});

import { TRUST_FOLDER } from '../../core/formats/release.js';
import type { Section } from './document.js';
import { type Content, day, digits, fileLink, type Html, html, moment } from './html.js';
import type { PageCertificate, PageModel } from './model.js';

/** The federation's own keys, and the rollover if one is planned. */
export function keysSection({ certificates, rollover }: PageModel, lead: Content): Section {
  const notice =
    rollover &&
    html`<div class="card padded notice info"><h3>Flag Day: ${moment(rollover.flagDay)}</h3>
<p>From that time, metadata is signed with this key. Consumers must trust it by then.</p>
<p>${digits(rollover.keyFingerprint)}</p></div>`;
  return {
    id: 'keys',
    heading: 'Signing keys',
    lead,
    body: html`${notice}${certificates.map(certificateCard)}`,
  };
}

function certificateCard(certificate: PageCertificate): Html {
  const { purpose, file } = certificate;
  const name = file?.replace(new RegExp(`^${TRUST_FOLDER}/`), '');
  return html`<div class="card padded"><div class="heading"><h3>${purpose.replace(/^./, (first) => first.toUpperCase())}</h3>
${name && fileLink(`${TRUST_FOLDER}/${name}`, name)}</div><dl class="facts">
<dt>Key SHA-256</dt><dd class="key">${digits(certificate.keyFingerprint)}</dd>
<dt>Certificate SHA-256</dt><dd>${digits(certificate.certificateFingerprint)}</dd>
<dt>Certificate SHA-1</dt><dd>${digits(certificate.certificateSha1)}</dd>
<dt>Certificate</dt><dd><bdi>${certificate.subject}</bdi>
<span class="soft">· ${certificate.algorithm} · ${day(certificate.notBefore)} to ${day(certificate.notAfter)}</span></dd>
</dl></div>`;
}
